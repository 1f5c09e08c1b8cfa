/** Java writes half a surrogate pair as a question mark. */
export const wellFormed = (text: string) => text.replace(/\p{Cs}/gu, '?');

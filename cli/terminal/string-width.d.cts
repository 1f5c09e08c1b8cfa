/** How many columns of a terminal a text takes. */
declare function stringWidth(text: string): number;
export = stringWidth;

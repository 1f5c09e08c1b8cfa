/** ". Did you mean …?", if any name is near. */
export function suggestion(name: string, candidates: string[]): string {
  const [best] = candidates
    .map((candidate) => ({ candidate, edits: editDistance(name.toLowerCase(), candidate.toLowerCase()) }))
    .sort((a, b) => a.edits - b.edits);
  return best && best.edits <= Math.max(2, name.length / 2) ? `. Did you mean ${best.candidate}?` : '';
}

export function editDistance(from: string, to: string): number {
  const target = [...to];
  let above = Array.from({ length: target.length + 1 }, (_, n) => n);
  for (const [row, character] of [...from].entries()) {
    const costs = [row + 1];
    for (const [n, other] of target.entries()) {
      costs.push(Math.min((above[n + 1] ?? 0) + 1, (costs[n] ?? 0) + 1, (above[n] ?? 0) + Number(character !== other)));
    }
    above = costs;
  }
  return above.at(-1) ?? 0;
}

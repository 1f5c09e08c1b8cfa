const SERIES = [
  { label: 'Millrace', colour: '#14639e', of: ({ millrace }) => millrace.seconds },
  { label: 'Sail', colour: '#3f9a6b', of: ({ sail }) => sail?.seconds },
  { label: 'Spark, with its start', colour: '#c9631a', of: ({ spark }) => spark?.seconds },
  { label: 'Spark, warm', colour: '#e8b48c', of: ({ spark }) => spark?.warmSeconds },
];
const LEFT = 84;
const TOP = 62;
const PANEL = 262;
const BAR = 12;
const ROW = 64;

const text = (x, y, content, more = '') => `<text x="${x}" y="${y}"${more}>${content}</text>`;
const box = (x, y, width, colour) =>
  `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="${BAR - 1}" fill="${colour}"/>`;

/** An SVG of the seconds, with a panel and a scale for each size. */
export function chartOf(results) {
  const [sizes, jobs] = ['size', 'job'].map((key) => [...new Set(results.map((result) => result[key]))]);
  sizes.sort((a, b) => a - b);
  const width = LEFT + PANEL * sizes.length;
  const height = TOP + ROW * jobs.length;
  const panels = sizes.flatMap((size, column) => {
    const x = LEFT + column * PANEL;
    const own = results.filter((result) => result.size === size);
    const longest = Math.max(...own.flatMap((result) => SERIES.map(({ of }) => of(result) ?? 0)));
    const bars = own.flatMap((result) =>
      SERIES.flatMap(({ of, colour }, n) => {
        const seconds = of(result);
        const y = TOP + jobs.indexOf(result.job) * ROW + n * BAR;
        const length = (seconds / longest) * (PANEL - 60);
        return seconds
          ? [
              box(x, y, length, colour),
              text(
                (x + length + 4).toFixed(1),
                y + 10,
                `${seconds.toFixed(seconds < 100 ? 1 : 0)} s`,
                ' font-size="11"',
              ),
            ]
          : [];
      }),
    );
    return [text(x, TOP - 12, `${size.toLocaleString('en-US')} records`, ' font-weight="bold"'), ...bars];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="sans-serif" ` +
      `font-size="13" fill="#1b232c">`,
    '<title>Seconds for each job, on Millrace, Sail and Spark</title>',
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    ...SERIES.flatMap(({ label, colour }, n) => [
      box(LEFT + n * 170, 12, 14, colour),
      text(LEFT + n * 170 + 20, 22, label),
    ]),
    ...jobs.map((job, n) => text(8, TOP + n * ROW + 20, job)),
    ...panels,
    '</svg>\n',
  ].join('\n');
}

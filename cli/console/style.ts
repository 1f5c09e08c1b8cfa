export const STYLE_PATH = '/style.css';

export const STYLE = `
:root {
  color-scheme: light dark;
  --page: light-dark(#fff, #14181d); --panel: light-dark(#f3f5f7, #1e242b); --line: light-dark(#d9dee4, #353e49);
  --text: light-dark(#1b232c, #e4e9ee); --quiet: light-dark(#576472, #9aa7b4); --accent: light-dark(#14639e, #6cb6ee);
  --good: light-dark(#1a7343, #5cc98d); --bad: light-dark(#b3261e, #f58b84); --warning: light-dark(#8a5a00, #e5b454);
}
body { margin: 0; background: var(--page); color: var(--text); font: 14px/1.45 system-ui, sans-serif; }
header { display: flex; flex-wrap: wrap; align-items: center; gap: .2em 2em; padding: .7em 1.5em;
  background: var(--panel); overflow-wrap: anywhere; }
header nav a:first-child { font-weight: 700; }
header > span { margin-left: auto; }
header button { padding: 0; border: 0; background: none; color: var(--accent);
  text-decoration: underline; cursor: pointer; }
header output { color: var(--bad); }
.skip { position: absolute; top: -4em; padding: .7em 1.5em; background: var(--page); }
.skip:focus { top: 0; }
header span, th, dt, figcaption, .quiet { color: var(--quiet); }
main { max-width: 88em; margin: auto; padding: 0 1.5em 3em; }
main.wide { max-width: none; }
h1 { font-size: 1.5em; margin: .9em 0 .6em; overflow-wrap: anywhere; }
h2 { font-size: 1.1em; margin: 1.7em 0 .4em; }
a { color: var(--accent); }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: .35em .7em; border-bottom: 1px solid var(--line);
  text-align: left; vertical-align: top; white-space: nowrap; }
th { font-weight: 500; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
code, .text { white-space: pre-wrap; overflow-wrap: anywhere; unicode-bidi: isolate; }
code { font-size: .9em; }
.text { display: block; min-width: 11em; }
.status { font-weight: 600; color: var(--quiet); }
.succeeded { color: var(--good); }
.failed, .stopped { color: var(--bad); }
.running { color: var(--accent); }
.undone { color: var(--warning); }
.facts { display: flex; flex-wrap: wrap; gap: .6em; margin: 0; }
.facts div { padding: .5em .9em; border-radius: 6px; background: var(--panel); }
.facts dd { margin: 0; font-size: 1.15em; font-weight: 600; }
.notice { margin: .8em 0 0; padding: .5em .9em; border-left: 4px solid var(--warning); background: var(--panel); }
.notice.error { border-color: var(--bad); }
.charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(20em, 1fr)); gap: 1.5em; }
figure { margin: 0; }
svg { fill: var(--accent); }
svg text { fill: var(--quiet); font-size: 11px; }
svg line { stroke: var(--line); }
svg .failed { fill: var(--bad); } svg .rejected { fill: #e0a02a; } svg .track { fill: var(--panel); }
.bar { width: 100%; min-width: 22em; height: .9em; }
.pages, form { display: flex; flex-wrap: wrap; align-items: center; gap: 1em; margin: .8em 0; }
.axis { display: block; width: 100%; height: 18px; }
.recent { display: block; }
.picture { max-height: 85vh; overflow-y: auto; }
.graph { display: block; }
.graph path { fill: none; stroke: var(--quiet); }
.graph .own { display: none; pointer-events: none; }
.graph .node:hover .own { display: inline; }
.graph .own path { stroke: var(--accent); stroke-width: 2.5; }
.graph text { font: 12px ui-monospace, Menlo, 'DejaVu Sans Mono', 'Liberation Mono', monospace; white-space: pre; }
.graph text:is(.succeeded, .failed, .stopped, .running, .undone) { fill: currentColor; }
.graph text.name { fill: var(--text); font-weight: 600; }
.box rect { fill: var(--page); stroke: var(--quiet); }
.box.table rect { fill: var(--panel); }
.box.view rect { stroke-dasharray: 4 3; }
.box:is(.failed, .stopped) rect { stroke: var(--bad); stroke-width: 2; }
.box.current rect, a:hover .box rect { stroke: var(--accent); stroke-width: 2; }
pre { margin: .5em 0; padding: .5em .9em; border-radius: 6px; background: var(--panel); }
.facts .text { min-width: 0; }
.tables { display: flex; flex-wrap: wrap; gap: .4em 1.5em; padding: 0; list-style: none; overflow-wrap: anywhere; }
progress { display: block; width: 100%; max-width: 40em; }
summary { cursor: pointer; }
select { max-width: 14em; margin-left: .3em; }
input, button, select { padding: .3em .7em; font: inherit; }
@media (max-width: 640px) {
  .stacks thead { display: none; }
  .stacks :is(table, tbody, tr, td) { display: block; }
  .stacks tr { padding: .5em 0; border-bottom: 1px solid var(--line); }
  .stacks td { padding: .1em 0; border: 0; }
  .stacks td:first-child { color: var(--quiet); }
}
`;

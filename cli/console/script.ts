export const SCRIPT_PATH = '/script.js';

/**
 * Keeps a page up to date. It changes only the nodes that differ, so the scroll position, the focus, open details and
 * half-filled forms stay as they are, and the browser's history gets no entry.
 */
export const SCRIPT = `
const REFRESH_MS = 3000;
const toggle = document.getElementById('refreshing');
const isOn = () => localStorage.refreshing !== 'off';

// Back may restore a page with what was typed into it, which would then disagree with the list below.
addEventListener('pageshow', ({ persisted }) => persisted && [...document.forms].forEach((form) => form.reset()));

const keyOf = (node) => node.id || (node.cells && 'row ' + node.cells[0]?.textContent) || undefined;

function patch(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (!old.attributes) return void (old.nodeValue = fresh.nodeValue);
  for (const name of old.getAttributeNames())
    if (name !== 'open' && !fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);

  const left = [...old.childNodes];
  for (const child of [...fresh.childNodes]) {
    const isSame = (node) => node.nodeName === child.nodeName && keyOf(node) === keyOf(child);
    const at = (keyOf(child) ? left : left.slice(0, 1)).findIndex(isSame);
    if (at < 0) {
      old.insertBefore(child, left[0] ?? null);
      continue;
    }
    for (const gone of left.splice(0, at)) gone.remove();
    patch(left.shift(), child);
  }
  for (const gone of left) gone.remove();
}

async function refresh() {
  const text = await fetch(location.href).then((response) => response.text(), () => '');
  const fresh = new DOMParser().parseFromString(text, 'text/html').querySelector('main');
  document.getElementById('connection').value =
    fresh ? '' : 'The console does not answer, so this page may be out of date.';
  if (!fresh || !isOn()) return;
  // A browser keeps the top of the window in place. What has the focus matters more.
  const focused = document.querySelector('main :focus');
  const before = focused?.getBoundingClientRect().top;
  patch(document.querySelector('main'), fresh);
  if (focused?.isConnected && before >= 0 && before < innerHeight)
    scrollBy(0, focused.getBoundingClientRect().top - before);
}

if (toggle) {
  const label = () => (toggle.textContent = isOn() ? 'Stop refreshing' : 'Start refreshing');
  toggle.addEventListener('click', () => {
    localStorage.refreshing = isOn() ? 'off' : 'on';
    label();
  });
  toggle.hidden = false;
  for (;;) {
    label();
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
    if (isOn() && !document.hidden) await refresh();
  }
}
`;

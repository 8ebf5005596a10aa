// @ts-check
// The little that the page would otherwise take from a framework.

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @param {ParentNode} within
 */
export function find(selector, type, within = document) {
  const element = within.querySelector(selector);
  if (!(element instanceof type)) throw new Error(`The page has no ${selector}.`);
  return element;
}

/**
 * By way of a link, since a navigation can close the page's event stream.
 *
 * @param {string} href
 */
export function download(href) {
  Object.assign(document.createElement('a'), { href, download: '' }).click();
}

/**
 * Returns a function that opens the dialog with the given values in its fields.
 *
 * @param {string} selector
 * @param {(field: (name: string) => string) => Promise<string | undefined>} submit Resolves with what went wrong.
 * @returns {(values: object) => void}
 */
export function formDialog(selector, submit) {
  const dialog = find(selector, HTMLDialogElement);
  const form = find('form', HTMLFormElement, dialog);
  const alert = find('[role=alert]', HTMLElement, form);

  form.onreset = () => dialog.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    const data = new FormData(form);
    const problem = await submit((name) => String(data.get(name))).catch(() => 'The server did not answer.');

    if (problem) alert.textContent = problem;
    else form.reset();
  };

  return (values) => {
    for (const [name, value] of Object.entries(values))
      Object.assign(form.elements.namedItem(name) ?? {}, { value });

    alert.textContent = '';
    dialog.showModal();
  };
}

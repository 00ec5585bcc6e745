// Writing to the page. Every string goes in as text, and never as markup.

export function element<T extends HTMLElement = HTMLElement>(id: string): T {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found as T;
}

export function create(tag: string, ...content: (string | Node)[]): HTMLElement {
  const created = document.createElement(tag);
  created.append(...content);
  return created;
}

export function write(id: string, text: string): void {
  element(id).textContent = text;
}

/** Fills a description list: each entry is a term, and then its description. */
export function describe(id: string, entries: [string, ...(string | Node)[]][]): void {
  const pairs = entries.flatMap(([term, ...rest]) => [create("dt", term), create("dd", ...rest)]);
  element(id).replaceChildren(...pairs);
}

/** Fills a table's body. */
export function tabulate(id: string, rows: string[][]): void {
  const row = (cells: string[]) => create("tr", ...cells.map((cell) => create("td", cell)));
  element(id).replaceChildren(...rows.map(row));
}

/** Markup in which every inserted value is escaped, unless it is markup itself. */

export class Html {
  constructor(readonly markup: string) {}
}

export type Content = Html | string | number | undefined | false | readonly Content[];

/** Characters that XML forbids, which would spoil a saved figure. */
const FORBIDDEN = /(?![\n\t])[\p{Cc}\p{Cs}\ufffe\uffff]/gu;

export function printable(text: string): string {
  return text.replace(FORBIDDEN, '?');
}

function render(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (content === undefined || content === false) return '';
  if (typeof content === 'number') return String(Math.round(content * 100) / 100);
  if (typeof content === 'object') return content.map(render).join('');
  return printable(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** For HTML and SVG alike. Numbers are rounded to two places, which suits coordinates; format other numbers first. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Html {
  return new Html(parts.map((part, at) => part + render(values[at])).join(''));
}

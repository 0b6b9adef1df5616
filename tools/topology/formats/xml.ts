/** XML as a tree of elements that know their lines. Entities that a file defines are refused, so nothing is fetched or multiplied. */
import { createRequire } from 'node:module';
import { messageOf } from '../../../protocol/errors.js';
import { Fault, LIMITS } from '../draft.js';

export interface Element {
  /** Without its namespace. */
  readonly name: string;
  readonly line: number;
  readonly attributes: ReadonlyMap<string, string>;
  readonly children: readonly Element[];
  readonly text: string;
}

type Parsed = Record<string | symbol, unknown>;

const ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

export function decodeEntities(text: string): string {
  return text.replace(/&(?:(amp|lt|gt|quot|apos)|#(\d{1,7}|x[\da-fA-F]{1,6}));/g, (whole, name, digits) => {
    if (name) return ENTITIES[name];
    const code = Number(`0${digits}`);
    return code <= 0x10ffff ? String.fromCodePoint(code) : whole;
  });
}

export function hasRoot(text: string, name: string): boolean {
  return text.trimStart().startsWith('<') && new RegExp(`<(\\w{1,20}:)?${name}[\\s>]`).test(text);
}

/** The elements at a path of names below this one. */
export function below(element: Element, ...path: string[]): Element[] {
  return path.reduce(
    (found, name) => found.flatMap(({ children }) => children.filter((child) => child.name === name)),
    [element],
  );
}

export function parseXml(text: string): Element {
  // Loaded here, since every command that reads a scenario imports this file.
  const { XMLParser, XMLValidator }: typeof import('fast-xml-parser') = createRequire(import.meta.url)(
    'fast-xml-parser',
  );
  let [offset, line] = [0, 1];
  const lineAt = (index: number): number => {
    for (; offset < index; offset++) if (text[offset] === '\n') line++;
    return line;
  };
  if (text.includes('<!ENTITY'))
    throw new Fault(lineAt(text.indexOf('<!ENTITY')), 'XML entities cannot be defined here');
  const verdict = XMLValidator.validate(text);
  if (verdict !== true) {
    if (verdict.err.msg.startsWith("Invalid '["))
      throw new Fault(undefined, 'its tags are never closed: is the file cut short?');
    throw new Fault(verdict.err.line, `this is not well-formed XML: ${verdict.err.msg.slice(0, 200)}`);
  }
  const place = XMLParser.getMetaDataSymbol() as unknown as symbol;
  const elementsOf = (items: Parsed[], depth: number): Element[] =>
    items.flatMap((item) => {
      const name = Object.keys(item).find((key) => key !== ':@') as string;
      if (!Array.isArray(item[name])) return [];
      const start = lineAt((item[place] as { startIndex?: number } | undefined)?.startIndex ?? 0);
      if (depth > LIMITS.nesting) throw new Fault(start, `it is nested more than ${LIMITS.nesting} deep`);
      const inner = item[name] as Parsed[];
      const attributes = Object.entries(item[':@'] ?? {});
      return {
        name,
        line: start,
        attributes: new Map(attributes.map(([key, value]) => [key.slice(1), decodeEntities(String(value))])),
        children: elementsOf(inner, depth + 1),
        text: decodeEntities(inner.map((part) => part['#text'] ?? '').join('')),
      };
    });
  try {
    const parser = new XMLParser({
      preserveOrder: true,
      captureMetaData: true,
      ignoreAttributes: false,
      attributeNamePrefix: '@',
      ignorePiTags: true,
      ignoreDeclaration: true,
      removeNSPrefix: true,
      parseTagValue: false,
      processEntities: false,
      maxNestedTags: 2 * LIMITS.nesting,
    });
    const [root] = elementsOf(parser.parse(text), 1);
    if (!root) throw new Error('it has no elements');
    return root;
  } catch (error) {
    if (error instanceof Fault) throw error;
    const tooDeep = /nested/i.test(messageOf(error));
    throw new Fault(undefined, tooDeep ? `it is nested more than ${LIMITS.nesting} deep` : messageOf(error));
  }
}

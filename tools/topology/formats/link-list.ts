/** A table with a link on each row: under a header, or as two nodes and perhaps a cost. */
import { InputError } from '../../../protocol/errors.js';
import { parseNumber } from '../../formats/numbers.js';
import { decimalMarkIn, type Line, linesFrom, openingLines } from '../../formats/table.js';
import { Attributes, draftLink, FIGURE_NAMES, plainName, SOURCE_NAMES, TARGET_NAMES } from '../attributes.js';
import { Fault, isNumber, type TopologyFormat } from '../draft.js';

interface Layout {
  readonly delimiter: string;
  readonly firstLine: number;
  readonly header?: readonly string[];
}

const BARE_COLUMNS = ['source', 'target', 'cost'];

function isHeader(cells: readonly string[], delimiter: string): boolean {
  const names = cells.map(plainName);
  const known = [...SOURCE_NAMES, ...TARGET_NAMES, ...FIGURE_NAMES];
  // The words of a title are no header.
  if (cells.some(isNumber) || (delimiter === ' ' && names.filter((name) => !known.includes(name)).length > 1))
    return false;
  return [SOURCE_NAMES, TARGET_NAMES].every((ends) => names.some((name) => ends.includes(name)));
}

function findLayout(text: string): Layout | undefined {
  const lines = [...openingLines(text)].filter(({ cells }) => cells.length > 1);
  const first = lines[0];
  const bare = first?.cells.length <= 3 && /^[\d.,]*$/.test(first.cells[2] ?? '');
  const header = lines.find(({ cells, delimiter }) => isHeader(cells, delimiter));
  // `a,b` is a link like any other if a or b is a node.
  const isLink = ({ cells }: Line): boolean =>
    cells.length === 2 &&
    lines.some((line) => line.cells.join() !== cells.join() && line.cells.some((cell) => cells.includes(cell)));
  if (header && !(bare && isLink(header)))
    return { delimiter: header.delimiter, firstLine: header.number + 1, header: header.cells };
  return bare ? { delimiter: first.delimiter, firstLine: 1 } : undefined;
}

export const linkList: TopologyFormat = {
  name: 'CSV link list',
  recognizes: (text) => !text.trimStart().startsWith('<') && findLayout(text) !== undefined,
  read(text, file) {
    const { delimiter, firstLine, header } = findLayout(text) as Layout;
    const columns = header ?? BARE_COLUMNS;
    const rows = linesFrom(firstLine, text, file, delimiter).filter(({ cells }) => cells.join() !== header?.join());
    const isFigure = columns.map((name) => FIGURE_NAMES.includes(plainName(name)));
    const mark = decimalMarkIn(
      rows.flatMap(({ cells }) => cells.filter((_, at) => isFigure[at])),
      delimiter,
    );
    const links = rows.map(({ number, cells }) => {
      if (cells.length > columns.length) {
        throw new Fault(number, `it has ${cells.length} cells, but the columns are ${columns.join(', ')}`);
      }
      try {
        const values = cells.map((cell, at) =>
          isFigure[at] && /\d$/.test(cell) && !/^(OC|STM)/i.test(cell) ? parseNumber(cell, mark) : cell,
        );
        return draftLink(number, new Attributes(values.map((value, at) => [columns[at], value])), false);
      } catch (error) {
        throw error instanceof InputError ? new Fault(number, error.message) : error;
      }
    });
    const listed = new Set(links.map(({ from, to }) => `${from}\n${to}`));
    const directed = links.some(({ from, to }) => from !== to && listed.has(`${to}\n${from}`));
    const ignored = columns.filter(
      (name, at) => name && !isFigure[at] && ![...SOURCE_NAMES, ...TARGET_NAMES].includes(plainName(name)),
    );
    return {
      links: links.map((link) => ({ ...link, directed })),
      warnings: [
        ...(header ? [] : ['it has no header: each row is read as two nodes, and perhaps a cost']),
        ...(ignored.length > 0 ? [`these columns are not used: ${ignored.join(', ')}`] : []),
      ],
    };
  },
};

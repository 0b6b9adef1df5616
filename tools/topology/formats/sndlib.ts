/** SNDlib's native text and its XML. Both hold demands too. Capacities and demands are taken as Mbit/s. */
import {
  amountAt,
  type Draft,
  type DraftLink,
  Fault,
  type Line,
  linesOf,
  numberAt,
  quoted,
  type TopologyFormat,
} from '../draft.js';
import { below, type Element, hasRoot, parseXml } from './xml.js';

interface Offer extends DraftLink {
  /** Capacities that could be bought. */
  readonly modules: number[];
}

/** SNDlib's networks are design problems: many have no capacity installed, only modules on offer. */
function withCapacities(offers: Offer[]): Pick<Draft, 'links' | 'warnings'> {
  const bought = offers.filter((link) => !link.capacityMbps && link.modules.length > 0).length;
  return {
    links: offers.map(({ modules, ...link }) => ({
      ...link,
      capacityMbps: link.capacityMbps || modules.reduce((a, b) => Math.max(a, b), 0),
    })),
    warnings:
      bought > 0 ? [`links with no capacity installed get their largest module: ${bought} of ${offers.length}`] : [],
  };
}

function section(lines: Line[], name: string, form: RegExp, expected: string): { where: number; fields: string[] }[] {
  const start = lines.findIndex(({ text }) => text === `${name} (` || text === `${name} ( )`);
  if (start < 0 && name !== 'DEMANDS') throw new Fault(undefined, `it has no ${name} section`);
  if (start < 0 || lines[start].text.endsWith(')')) return [];
  const end = lines.findIndex(({ text }, at) => at > start && text === ')');
  if (end < 0) throw new Fault(lines[start].where, `${name} is never closed: is the file cut short?`);
  return lines.slice(start + 1, end).map(({ where, text }) => {
    const fields = form.exec(text);
    if (!fields) throw new Fault(where, `expected ${expected}, not ${quoted(text)}`);
    return { where, fields: fields.slice(1) };
  });
}

export const sndlibText: TopologyFormat = {
  name: 'SNDlib text',
  recognizes: (text) => /^[ \t]*NODES[ \t]*\(/m.test(text),
  read(text) {
    const lines = linesOf(
      text
        .replace(/#.*/g, '')
        .replace(/[()]/g, ' $& ')
        .replace(/[^\S\n]+/g, ' '),
    );
    const nodes = section(lines, 'NODES', /^(\S+)(?: \( (\S+) (\S+) \))?$/, 'NAME ( LONGITUDE LATITUDE )');
    const links = section(
      lines,
      'LINKS',
      /^\S+ \( (\S+) (\S+) \) (\S+) \S+ (\S+) \S+ \( ([^)]*)\)$/,
      'NAME ( SOURCE TARGET ) CAPACITY CAPACITY_COST ROUTING_COST SETUP_COST ( MODULES )',
    );
    const demands = section(
      lines,
      'DEMANDS',
      /^\S+ \( (\S+) (\S+) \) \S+ (\S+) \S+$/,
      'NAME ( SOURCE TARGET ) UNIT VALUE MAX_HOPS',
    );
    return {
      nodes: nodes.map(({ where, fields: [id, x, y] }) => ({
        where,
        id,
        ...(x && { longitude: numberAt(where, 'longitude', x), latitude: numberAt(where, 'latitude', y) }),
      })),
      ...withCapacities(
        links.map(({ where, fields: [from, to, capacity, cost, modules] }) => ({
          where,
          from,
          to,
          capacityMbps: amountAt(where, 'capacity', capacity),
          cost: amountAt(where, 'routing cost', cost),
          modules: modules
            .split(' ')
            .flatMap((word, at) => (word && at % 2 === 0 ? amountAt(where, 'module', word) : [])),
        })),
      ),
      demands: demands.map(({ where, fields: [from, to, value] }) => ({
        where,
        from,
        to,
        mbps: amountAt(where, 'demand', value),
      })),
    };
  },
};

function required(element: Element, name: string): string {
  const text = below(element, name)[0]?.text;
  if (!text) throw new Fault(element.line, `<${element.name}> needs a <${name}>`);
  return text;
}

export const sndlibXml: TopologyFormat = {
  name: 'SNDlib XML',
  recognizes: (text) => hasRoot(text, 'networkStructure'),
  read(text) {
    const root = parseXml(text);
    const amounts = (element: Element, ...path: string[]): number[] =>
      below(element, ...path).map((found) => amountAt(found.line, found.name, found.text));
    const ends = (element: Element) => ({
      where: element.line,
      from: required(element, 'source'),
      to: required(element, 'target'),
    });
    const inPixels = below(root, 'networkStructure', 'nodes')[0]?.attributes.get('coordinatesType') === 'pixel';
    return {
      nodes: below(root, 'networkStructure', 'nodes', 'node').map((node) => {
        const id = node.attributes.get('id');
        if (!id) throw new Fault(node.line, 'a node needs an id');
        const [longitude, latitude] = ['x', 'y'].map(
          (axis) => below(node, 'coordinates', axis).map((found) => numberAt(found.line, axis, found.text))[0],
        );
        return { where: node.line, id, ...(!inPixels && { longitude, latitude }) };
      }),
      ...withCapacities(
        below(root, 'networkStructure', 'links', 'link').map((link) => ({
          ...ends(link),
          capacityMbps: amounts(link, 'preInstalledModule', 'capacity')[0],
          cost: amounts(link, 'routingCost')[0],
          modules: amounts(link, 'additionalModules', 'addModule', 'capacity'),
        })),
      ),
      demands: below(root, 'demands', 'demand').map((demand) => ({
        ...ends(demand),
        mbps: amountAt(demand.line, 'demand', required(demand, 'demandValue')),
      })),
    };
  },
};

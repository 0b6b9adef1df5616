/**
 * A map of a network. For a page's script: each router is a `circle.node` with `data-name`, each link a `.link` with
 * `data-a` and `data-b`, and `g.overlay` is an empty layer between them, in the layout's coordinates.
 */
import { neighborsOf, type Shape } from '../topology/topology.js';
import { categoryColor, MUTED } from './colors.js';
import { type Html, html } from './html.js';
import { type Layout, layOut, type Point } from './layout.js';
import { FONT_SIZE, type LegendItem, svgFrame, textWidth } from './svg.js';

export interface NodeStyle {
  readonly color?: string;
  /** 1 is the usual radius. Larger nodes are labelled first. */
  readonly size?: number;
  /** Shown under the pointer, after the name. */
  readonly note?: string;
}

export interface LinkStyle {
  readonly color?: string;
  /** Wider links are drawn on top. */
  readonly width?: number;
  readonly dashed?: boolean;
  readonly note?: string;
}

/** Drawn in arcs beside the links, with an arrow at its end. Its routers need not be neighbors. */
export interface MapPath extends LinkStyle {
  readonly nodes: readonly string[];
}

export interface MapOptions<Link> {
  /** Pass one layout to several maps of a network, to compute it once. */
  readonly layout?: Layout;
  node?(name: string): NodeStyle | undefined;
  link?(link: Link, index: number): LinkStyle | undefined;
  readonly paths?: readonly MapPath[];
  readonly legend?: readonly LegendItem[];
}

type Box = readonly [left: number, top: number, right: number, bottom: number];
interface Dot extends NodeStyle {
  readonly name: string;
  readonly at: Point;
  readonly radius: number;
}

/** Counts the lines between each two routers, so that each can bend further than the last. */
function lanes(): (a: string, b: string) => number {
  const used = new Map<string, number>();
  return (a, b) => {
    const lane = used.get(`${a}\n${b}`) ?? 0;
    used.set(`${a}\n${b}`, lane + 1);
    return lane;
  };
}

/** The control point of an arc that bends to the right of its direction. */
function bend([x1, y1]: Point, [x2, y2]: Point, offset: number): Point {
  const length = Math.hypot(x2 - x1, y2 - y1) || 1;
  const by = Math.min(offset, length / 2) / length;
  return [(x1 + x2) / 2 - (y2 - y1) * by, (y1 + y2) / 2 + (x2 - x1) * by];
}

const point = ([x, y]: Point): Html => html`${x} ${y} `;

function stroke({ color = MUTED, width = 1.5, dashed }: LinkStyle): Html {
  return html`stroke="${color}" stroke-width="${width}"${dashed && html` stroke-dasharray="5 4"`}`;
}

function tip(subject: string, note: string | undefined): Html {
  return html`<title>${subject}${note && `: ${note}`}</title>`;
}

function drawLinks<Link extends Shape['links'][number]>(
  links: readonly Link[],
  { positions }: Layout,
  options: MapOptions<Link>,
): Html[] {
  const lane = lanes();
  const styled = links.map((link, at) => ({ a: link.a, b: link.b, style: options.link?.(link, at) ?? {} }));
  styled.sort((one, other) => (one.style.width ?? 1.5) - (other.style.width ?? 1.5));
  return styled.map(({ a, b, style }) => {
    const [first, second] = [a, b].sort();
    const [from, to] = [positions[first], positions[second]];
    const shape = html`M${point(from)}Q${point(bend(from, to, 10 * lane(first, second)))}${point(to)}`;
    return html`<path class="link" data-a="${a}" data-b="${b}" d="${shape}" ${stroke(style)}>${tip(`${a} to ${b}`, style.note)}</path>`;
  });
}

function drawPaths(paths: readonly MapPath[], { positions }: Layout, radius: number): Html[] {
  const lane = lanes();
  return paths
    .filter(({ nodes }) => nodes.length > 1)
    .map(({ nodes, color = categoryColor(0), width = 2, dashed, note }) => {
      const points = nodes.map((name) => positions[name]);
      const controls = points
        .slice(1)
        .map((to, at) => bend(points[at], to, 14 + 5 * (lane(nodes[at], nodes[at + 1]) % 8)));
      const arcs = controls.map((control, at) => html`Q${point(control)}${point(points[at + 1])}`);
      const [[x, y], [fromX, fromY]] = [points[points.length - 1], controls[controls.length - 1]];
      const degrees = (Math.atan2(y - fromY, x - fromX) * 180) / Math.PI;
      const arrow = html`<path d="M${-radius} 0l-9 -4v8z" fill="${color}" transform="translate(${x} ${y}) rotate(${degrees})"/>`;
      const line = html`<path d="M${point(points[0])}${arcs}" ${stroke({ color, width, dashed })}/>`;
      return html`<g class="path" opacity="0.8">${tip(nodes.join(' > '), note)}${line}${arrow}</g>`;
    });
}

/** As many names as fit without covering another name or a router. The rest show under the pointer. */
function drawLabels(dots: readonly Dot[], { width, height }: Layout): Html[] {
  const routers = dots.map(({ at: [x, y], radius }): Box => [x - radius, y - radius, x + radius, y + radius]);
  const taken: Box[] = [];
  const covered = (boxes: Box[], [left, top, right, bottom]: Box): number =>
    boxes.filter((box) => left < box[2] && right > box[0] && top < box[3] && bottom > box[1]).length;
  const isFree = (box: Box): boolean =>
    box[0] >= 0 && box[1] >= 0 && box[2] <= width && box[3] <= height && covered(taken, box) === 0;
  return dots.slice(0, 200).flatMap(({ name, at: [x, y], radius }, rank) => {
    const text = name.length > 24 ? `${name.slice(0, 23)}…` : name;
    const [across, gap] = [textWidth(text) / 2, radius + 2];
    const centers = [
      [x, y - gap - FONT_SIZE / 2],
      [x, y + gap + FONT_SIZE / 2],
      [x + gap + across, y],
      [x - gap - across, y],
    ];
    const box = centers
      .map(([cx, cy]): Box => [cx - across, cy - FONT_SIZE / 2, cx + across, cy + FONT_SIZE / 2])
      .filter(isFree)
      .sort((a, b) => covered(routers, a) - covered(routers, b))[0];
    // The busiest routers are ringed by their leaves, and their names matter most.
    if (!box || (rank >= 12 && covered(routers, box) > 0)) return [];
    taken.push(box);
    return html`<text x="${box[0] + across}" y="${box[3] - 2}">${text}</text>`;
  });
}

export function networkMap<Link extends Shape['links'][number]>(
  topology: { readonly nodes: Shape['nodes']; readonly links: readonly Link[] },
  options: MapOptions<Link> = {},
): Html {
  const layout = options.layout ?? layOut(topology);
  const usual = topology.nodes.length <= 30 ? 6 : topology.nodes.length <= 300 ? 4 : 2.5;
  const neighbors = neighborsOf(topology);
  const degree = ({ name }: Dot): number => neighbors.get(name)?.length ?? 0;
  const dots = topology.nodes.map(({ name }): Dot => {
    const style = options.node?.(name);
    return { ...style, name, at: layout.positions[name], radius: usual * (style?.size ?? 1) };
  });
  dots.sort((a, b) => b.radius - a.radius || degree(b) - degree(a));
  const circles = dots.map(
    ({ name, at: [x, y], radius, color = '#52606d', note }) =>
      html`<circle class="node" data-name="${name}" cx="${x}" cy="${y}" r="${radius}" fill="${color}">${tip(name, note)}</circle>`,
  );
  const drawing = html`<g fill="none" stroke-linecap="round">${drawLinks(topology.links, layout, options)}
${drawPaths(options.paths ?? [], layout, usual)}<g class="overlay"></g></g>
<g stroke="#fff">${circles}</g>
<g text-anchor="middle" stroke="#fff" stroke-width="3" stroke-linejoin="round" paint-order="stroke" pointer-events="none">${drawLabels(dots, layout)}</g>`;
  return svgFrame(layout, drawing, options.legend);
}

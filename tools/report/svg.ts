/** The frame of every figure. Its legend and styles are inside it, so that it can be saved and used alone. */
import { INK } from './colors.js';
import { type Content, type Html, html } from './html.js';

export interface LegendItem {
  readonly label: string;
  readonly color: string;
}

export interface Size {
  readonly width: number;
  readonly height: number;
}

export const FONT_SIZE = 12;
const LEGEND_ROW = 20;

/** An estimate, since no browser is at hand to measure it. */
export function textWidth(text: string): number {
  return text.length * FONT_SIZE * 0.58;
}

/** The legend goes below, so that the drawing keeps its coordinates. */
export function svgFrame({ width, height }: Size, drawing: Content, legend: readonly LegendItem[] = []): Html {
  let [x, y] = [8, height + 4];
  const keys = legend.map(({ label, color }) => {
    const needed = textWidth(label) + 34;
    if (x > 8 && x + needed > width) [x, y] = [8, y + LEGEND_ROW];
    const key = html`<rect x="${x}" y="${y}" width="12" height="12" rx="2" fill="${color}"/><text x="${x + 17}" y="${y + 10.5}">${label}</text>`;
    x += needed;
    return key;
  });
  const total = legend.length > 0 ? y + LEGEND_ROW : height;
  return html`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${total}" width="${width}" height="${total}" font-family="system-ui, sans-serif" font-size="${FONT_SIZE}" fill="${INK}" color="${INK}"><rect width="100%" height="100%" fill="#fff"/>${drawing}${keys}</svg>`;
}

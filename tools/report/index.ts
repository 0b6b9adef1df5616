/** The kit that every `--report` is built from. It is slow to load, so import it only when a report is asked for. */
export { type Axis, type Bar, barChart, lineChart, type Series } from './charts.js';
export { categoryColor, INK, MUTED, UTILIZATION_LEGEND, utilizationColor } from './colors.js';
export { type Content, type Html, html } from './html.js';
export { type Layout, layOut, type Point } from './layout.js';
export { type LinkStyle, type MapPath, type NodeStyle, networkMap } from './map.js';
export { figure, headlines, type Page, renderPage, type Section, sideBySide, table, writePage } from './page.js';
export type { LegendItem } from './svg.js';

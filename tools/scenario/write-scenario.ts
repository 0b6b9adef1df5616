import { dirname, isAbsolute, relative, resolve } from 'node:path';
import { Document, isScalar, parseDocument, visit } from 'yaml';
import type { KeyPath } from '../../daemon/config/document.js';
import { writeWhole } from '../../daemon/config/text-file.js';
import type { Scenario } from './scenario.js';

/** A value for the key at a path, both as they are written in the file. Undefined removes the key. */
export type Edit = readonly [path: KeyPath, value: unknown];

/** YAML with each list of plain values on one line. */
export function toYaml(document: Document): string {
  visit(document, {
    Seq: (_, node) => {
      node.flow ||= node.items.every(isScalar);
    },
  });
  return document.toString({ lineWidth: 0, flowCollectionPadding: false });
}

/** Writes the scenario with some keys changed. Its comments stay, and the files that it names are still found. */
export function writeScenario({ document: source }: Scenario, edits: readonly Edit[], file: string): void {
  let document: Document = source.text === undefined ? new Document(source.value) : parseDocument(source.text);
  // An edit through an alias would change every place that shares it.
  if (/(^|\s)\*\S/.test(source.text ?? '')) document = new Document(source.value, { aliasDuplicateObjects: false });
  visit(document, {
    Pair: (_, { key, value }) => {
      if (!isScalar(key)) return;
      if (typeof key.value === 'number') key.value = String(key.value);
      if (key.value !== 'file' || !isScalar(value) || isAbsolute(String(value.value))) return;
      value.value = relative(dirname(file), resolve(dirname(source.name), String(value.value)));
    },
  });
  for (const [path, value] of edits) {
    if (value !== undefined) document.setIn(path, document.createNode(value, { aliasDuplicateObjects: false }));
    else if (document.hasIn(path)) document.deleteIn(path);
  }
  writeWhole(file, toYaml(document));
}

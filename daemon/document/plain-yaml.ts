/**
 * The values of a large YAML file, by a library that takes a fifth of the time and memory of the one in yaml-text.ts.
 * That one still reads whatever is faulty or unusual, so it alone words the errors and applies the limits.
 */
import { createRequire } from 'node:module';
import type { Event } from 'js-yaml';
import { MAX_DEPTH, MAX_YAML_BYTES } from './yaml-text.js';

/**
 * By the two, in some places: a carriage return alone, a tab, a byte order mark after the start, the mark of a document's
 * end, a block of text with its indentation given, and a number beyond 1e308.
 */
const READ_DIFFERENTLY = /\r(?!\n)|\t|[\s\S]\ufeff|^\.\.\.|[|>][-+]?\d|(?<![\w-])[-+]?[\d.]{1,99}e\+?\d{3}/im;

function isPlain(event: Event): boolean {
  if ('directives' in event) return event.directives.length === 0;
  return !('anchorStart' in event && event.anchorStart >= 0) && !('tagStart' in event && event.tagStart >= 0);
}

/** Undefined for a file that has a fault, an anchor, a tag, a merge or a directive, or a key that is no text or number. */
export function parsePlainYaml(text: string): unknown {
  if (Buffer.byteLength(text) > MAX_YAML_BYTES || READ_DIFFERENTLY.test(text)) return undefined;
  const yaml: typeof import('js-yaml') = createRequire(import.meta.url)('js-yaml');
  const { mapTag } = yaml;
  const addPair: typeof mapTag.addPair = (map, key, value) =>
    typeof key === 'object' || key === '<<' ? 'this key is unusual' : mapTag.addPair(map, key, value);
  try {
    const events = yaml.parseEvents(text, { maxDepth: MAX_DEPTH });
    if (!events.every(isPlain)) return undefined;
    const documents = yaml.constructFromEvents(events, {
      source: text,
      schema: yaml.CORE_SCHEMA.withTags({ ...mapTag, addPair }),
    });
    return documents.length === 1 ? documents[0] : undefined;
  } catch {
    return undefined;
  }
}

/** What an imported scenario remembers of the configurations that it was made from. */

import { dirname, isAbsolute, join } from 'node:path';
import * as z from 'zod';
import type { SourceDocument } from '../../daemon/document/document.js';
import { list, name, section } from '../../daemon/document/values.js';
import { groupBy } from '../../protocol/groups.js';
import { counted, printable, someNames } from '../base/words.js';
import type { TopologyNode } from '../topology/topology.js';

/** `at` is FILE:LINE. */
const remark = section({ at: name, text: z.string() });

export const importedSchema = section({
  faults: list(remark),
  /** What the files left open. */
  assumed: list(remark),
  unread: list(section({ at: name, text: z.string(), affects: z.string() })),
});

export type Imported = z.output<typeof importedSchema>;

/** As they can be opened from here. */
export function configFilesOf(
  { document }: { readonly document: SourceDocument },
  { files = [] }: TopologyNode,
): string[] {
  return files.map((file) => (isAbsolute(file) ? file : join(dirname(document.name), file)));
}

/** The limits of a proof: one line for all the unread lines that may affect the same. */
export function describeUnread(unread: Imported['unread']): string[] {
  return [...groupBy(unread, ({ affects }) => affects)].map(([affects, same]) => {
    const places = someNames(same.map(({ at }) => at));
    return `the proof leaves out ${counted(same.length, 'unread line')} (${places}), which may affect ${affects}`;
  });
}

export function importWarnings({ imported }: { readonly imported?: Imported }): string[] {
  if (!imported) return [];
  const remarks = [...imported.faults, ...imported.assumed].map(({ at, text }) => `${at}: ${text}`);
  return [...remarks, ...describeUnread(imported.unread)].map(printable);
}

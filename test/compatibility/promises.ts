/** The lists of what was promised: the first release's in this folder, and what each later one added in its own. */
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { expect } from 'vitest';

type Names = Record<string, string[]>;

const at = (path: string) => new URL(path, import.meta.url);
const read = (path: string): Names => (existsSync(at(path)) ? JSON.parse(readFileSync(at(path), 'utf8')) : {});

function without(names: Names, others: Names): Names {
  const rest = Object.entries(names).map(([owner, own]) => [
    owner,
    own.filter((name) => !others[owner]?.includes(name)),
  ]);
  return Object.fromEntries(rest.filter(([owner, own]) => own.length > 0 || !others[owner]));
}

/** With `PROMISE=release-N`, as `npm run promise` sets it, the names that no list has yet join that release's. */
export function expectKept(list: string, current: Names): void {
  const releases = readdirSync(at('.')).filter((name) => name.startsWith('release-'));
  const promised = ['.', ...releases].map((folder) => read(`${folder}/${list}`));
  const gone = promised.flatMap((names) =>
    Object.entries(without(names, current)).flatMap(([owner, own]) =>
      current[owner] ? own.map((name) => `${owner}: ${name}`) : owner,
    ),
  );
  expect(gone).toEqual([]);
  if (!process.env.PROMISE) {
    expect(promised.flatMap(Object.keys)).not.toEqual([]);
    return;
  }
  const path = `${process.env.PROMISE}/${list}`;
  const names = read(path);
  for (const [owner, added] of Object.entries(promised.reduce(without, current)))
    names[owner] = [...(names[owner] ?? []), ...added];
  writeFileSync(at(path), `${JSON.stringify(names, undefined, 2)}\n`);
}

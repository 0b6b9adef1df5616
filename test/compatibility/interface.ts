/** What a program may rely on, as lists of lines. */
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import protobuf from 'protobufjs';
import { z } from 'zod';
import { configSchema } from '../../daemon/config/config.js';
import { createProgram } from '../../tools/cli/program.js';
import { scenarioSchema } from '../../tools/scenario/scenario.js';

export const pathOf = (file) => fileURLToPath(new URL(`../../${file}`, import.meta.url));

async function exportedNames() {
  const names = {};
  for (const [entry, target] of Object.entries(JSON.parse(readFileSync(pathOf('package.json'), 'utf8')).exports)) {
    if (!target.default) continue;
    const source = target.default.replace('./dist/', '').replace(/js$/, 'ts');
    names[`bonsai-bgp${entry.slice(1)}`] = Object.keys(await import(pathOf(source))).sort();
  }
  return names;
}

function commandsUnder(command, above = []) {
  const words = [...above, command.name()];
  const flags = command.options.flatMap(({ short, long, argChoices = [] }) => [
    ...[short, long].filter(Boolean),
    ...argChoices.map((choice) => `${long} ${choice}`),
  ]);
  const places = command.registeredArguments.flatMap(({ argChoices = [] }, at) => [
    `argument ${at + 1}`,
    ...argChoices.map((choice) => `argument ${at + 1} ${choice}`),
  ]);
  return [
    [words.join(' '), [...command.aliases(), ...places, ...flags]],
    ...command.commands.flatMap((inner) => commandsUnder(inner, words)),
  ];
}

/** A field's name is a key of the JSON, and its number and type are on the wire. */
function apiUnder({ fullName, methodsArray = [], fieldsArray = [], nestedArray = [] }) {
  const members = [
    ...methodsArray.map(({ name, responseStream }) => (responseStream ? `${name} (stream)` : name)),
    ...fieldsArray.map(({ name, id }) => `${name} = ${id}`),
    ...fieldsArray.map(({ name, type, repeated }) => `${name}: ${type}${repeated ? '[]' : ''}`),
  ];
  return [...(members.length > 0 ? [[fullName.slice(1), members]] : []), ...nestedArray.flatMap(apiUnder)];
}

export async function currentInterface() {
  return {
    ...(await exportedNames()),
    ...Object.fromEntries(commandsUnder(await createProgram())),
    ...Object.fromEntries(apiUnder(protobuf.loadSync(pathOf('daemon/api/bonsai.proto')))),
  };
}

/** By section: its keys, and `key: word` for each word that a key may be. A list counts as its items. */
export function schemaKeys() {
  const sections = {};
  const forms = (node) => [
    node,
    ...[node.anyOf, node.oneOf, node.allOf, node.items].flatMap((inner) => inner ?? []).flatMap(forms),
  ];
  const visit = (path, node) => {
    for (const { properties, additionalProperties: named } of forms(node)) {
      for (const [key, value] of Object.entries({ ...properties, ...(typeof named === 'object' && { '*': named }) })) {
        const words = forms(value).flatMap((form) => form.enum ?? []);
        sections[path] = [...new Set([...(sections[path] ?? []), key, ...words.map((word) => `${key}: ${word}`)])];
        visit(`${path}.${key}`, value);
      }
    }
  };
  for (const [name, schema] of Object.entries({ config: configSchema, scenario: scenarioSchema }))
    visit(name, z.toJSONSchema(schema, { io: 'input', target: 'draft-7', unrepresentable: 'any' }));
  return sections;
}

/** What a program may rely on beside names: the keys of results in JSON, and the members of exported classes and types. */
import { readFileSync } from 'node:fs';
import ts from 'typescript';
import { freePort, startDaemon } from '../support/daemon.js';
import { temporaryFolder } from '../support/processes.js';
import { printedBy } from './commands.js';
import { pathOf } from './interface.js';

/** STORED is a folder of stored files, OUT an empty one, and ROUTER the file of a router that runs. */
const COMMANDS = [
  'lab run examples/failover.yaml --fibs',
  'lab run examples/three-ases.yaml',
  'lab run examples/five-pe.yaml --repeat 2',
  'lab compare examples/five-pe.yaml --distribution two-step --tables full',
  'lab chaos --runs 1',
  'plan relay examples/abilene.yaml --redundancy 2 --max-latency-ms 60 --max-detour-ms 5 --sweep 0,5',
  'plan crio examples/three-ases.yaml --sweep',
  'plan tunnels examples/fish.yaml --max-utilization 80% --failures',
  'plan trees examples/metro.yaml --method exact --steps 1000 --max-nodes 1',
  'topology examples/abilene.yaml',
  'check STORED/router.yaml',
  'check STORED/scenario.yaml',
  'lab generate examples/five-pe.yaml --vpns 2 --routes 20 --out OUT/generated.yaml',
  'lab run STORED/small.yaml --shard 1/2 --results OUT/shard.jsonl',
  'lab sweep STORED/small.yaml --vary timing.message-us=10,20 --repeat 1 --results OUT/sweep.jsonl',
  'lab diff STORED/small.yaml STORED/sessions.yaml --fail-on none',
  'import STORED/configs --out OUT/imported.yaml',
  'vpns STORED/configs',
  'export config STORED/planned.yaml',
  'reproduce two-step --tiny --out OUT --merge STORED/reproduce.jsonl',
  'vrf add red --rd 65000:1',
  'neighbor add 127.0.0.2 --as 65000 passive=true',
  'show config',
  'apply ROUTER --diff',
];

/** The declared types of results. They have the keys that no quick run shows: those of real packets, for example. */
const RESULTS = {
  'tools/lab/experiment/result': 'LabResult',
  'tools/plan/relay/plan': 'RelayResult',
  'tools/plan/crio/plan': 'CrioResult',
  'tools/plan/tunnels/plan': 'TunnelPlan',
  'tools/plan/trees/plan': 'TreesPlan',
  'tools/lab/attach/attach': 'AttachResult',
  'tools/lab/runtimes/real-packets/traffic': 'MeasuredTraffic',
  'tools/monitor/result': 'MonitorResult',
  'tools/bench/suite': 'Row',
  'tools/bench/calibration/calibrate': 'Calibration',
};

/** The keys of these objects are the user's own names. */
const BY_NAME =
  /\.(routers|vpns|fibEntries|fibs|assignment|backups|virtualPrefixes|keep|mapping|vlans|priorities|costs)$/;

function keysOf(value, path = '') {
  if (typeof value !== 'object' || value === null) return [`${path}: ${typeof value}`];
  if (Array.isArray(value)) return value.flatMap((item) => keysOf(item, `${path}[]`));
  return Object.entries(value).flatMap(([key, item]) => keysOf(item, `${path}.${BY_NAME.test(path) ? '*' : key}`));
}

export async function resultKeys() {
  const router = await startDaemon({
    router: { id: '192.0.2.1', as: 65000 },
    bgp: { listen: `127.0.0.1:${await freePort()}` },
  });
  const places = {
    examples: pathOf('examples'),
    STORED: pathOf('test/compatibility/release-2'),
    OUT: temporaryFolder(),
    ROUTER: router.file,
  };
  const keys = {};
  for (const command of COMMANDS) {
    const words = command
      .split(' ')
      .map((word) => word.replace(/^(examples|STORED|OUT|ROUTER)/, (name) => places[name]));
    // Another thread would load the product again.
    if (/^lab (run|compare|sweep|chaos)/.test(command)) words.push('--jobs', '1');
    if (/^(vrf|neighbor|show|apply)/.test(command)) words.push('--api', router.address);
    keys[command] = [...new Set(keysOf(await printedBy(words)))].sort();
  }
  return keys;
}

function declaredKeys(checker, declared, path = '') {
  const type = checker.getNonNullableType(declared);
  const keys = (inner, step) => declaredKeys(checker, inner, path + step);
  if (type.isUnion()) return type.types.flatMap((one) => keys(one, ''));
  if (checker.isArrayType(type) || checker.isTupleType(type))
    return checker.getTypeArguments(type).flatMap((item) => keys(item, '[]'));
  if (type.flags & ts.TypeFlags.StructuredType) {
    const byName = type.getStringIndexType();
    const own = type.getProperties().flatMap((key) => keys(checker.getTypeOfSymbol(key), `.${key.name}`));
    return byName ? [...own, ...keys(byName, '.*')] : own;
  }
  return [`${path}: ${checker.typeToString(checker.getBaseTypeOfLiteralType(type))}`];
}

/** `name(2)` says that it can be called with two arguments. */
function callsOf(checker, symbol, name) {
  const type = checker.getNonNullableType(checker.getTypeOfSymbol(symbol));
  return [...type.getCallSignatures(), ...type.getConstructSignatures()].flatMap(({ parameters, minArgumentCount }) =>
    Array.from({ length: parameters.length + 1 }, (_, count) => `${name}(${count})`).slice(minArgumentCount),
  );
}

/** As the package's declarations give them: methods and fields that are not private, static ones too, and RESULTS. */
export function declaredShapes() {
  const entries = Object.entries(JSON.parse(readFileSync(pathOf('package.json'), 'utf8')).exports);
  const files = entries.flatMap(([entry, { types }]) => (types ? [[entry.slice(2), pathOf(types)]] : []));
  const results = Object.entries(RESULTS).map(([file, name]) => [name, pathOf(`dist/${file}.d.ts`)]);
  const options = { module: ts.ModuleKind.NodeNext, lib: ['lib.es2023.d.ts'], types: [] };
  const program = ts.createProgram(
    [...files, ...results].map(([, file]) => file),
    options,
    { ...ts.createCompilerHost(options), jsDocParsingMode: ts.JSDocParsingMode.ParseNone },
  );
  const checker = program.getTypeChecker();
  const isOwnAndPublic = ({ declarations: [first] = [] }) =>
    first &&
    !first.getSourceFile().fileName.includes('node_modules') &&
    !(ts.getCombinedModifierFlags(first) & ts.ModifierFlags.NonPublicAccessibilityModifier);
  const namesIn = (type) =>
    checker
      .getPropertiesOfType(type)
      .filter(isOwnAndPublic)
      .flatMap((member) => [member.name, ...callsOf(checker, member, member.name)]);
  const exportsOf = (file) => checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
  const members = files.flatMap(([entry, file]) =>
    exportsOf(file).map((exported) => {
      const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
      const own = symbol.flags & ts.SymbolFlags.Type ? namesIn(checker.getDeclaredTypeOfSymbol(symbol)) : [];
      const statics = symbol.flags & ts.SymbolFlags.Class ? namesIn(checker.getTypeOfSymbol(symbol)) : [];
      const calls = symbol.flags & ts.SymbolFlags.Value ? callsOf(checker, symbol, exported.name) : [];
      return [
        `${entry}: ${exported.name}`,
        [...new Set([...own, ...calls, ...statics.map((name) => `static ${name}`)])].sort(),
      ];
    }),
  );
  const keys = results.map(([name, file]) => {
    const type = checker.getDeclaredTypeOfSymbol(exportsOf(file).find((symbol) => symbol.name === name));
    return [`JSON: ${name}`, [...new Set(declaredKeys(checker, type))].sort()];
  });
  return Object.fromEntries([...members, ...keys]);
}

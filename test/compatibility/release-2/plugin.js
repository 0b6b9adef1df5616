// A BGP plugin that defines two attributes, each of which holds a word.
const word = { parse: (text) => Buffer.from(text), format: (bytes) => bytes.toString() };

export const attributes = [
  { name: 'shade', type: 254, ...word },
  { name: 'tint', type: 255, ...word },
];

export default function greet(_router, { greeting }, host) {
  host.log(`the plugin says ${greeting}`);
  return {};
}

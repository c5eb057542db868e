// Java's three overloads of `read`, and of `write`, are one method here. This tells which of them an override is
// meant to be, by a fixed rule on its text.

/** Whether a method takes single bytes, ranges of an array, or both. */
export type Form = 'bytes' | 'ranges' | 'both';

/** The name of a method that we have wrapped. It shows through `bind` and a Proxy, which hide the method's text. */
export const WRAPPER_NAME = 'takingEveryForm';

// Comments, strings, and regular expressions, which follow an operator where a division cannot.
const NOT_CODE =
  /\/\*[^]*?\*\/|\/\/.*|(['"`])(?:\\[^]|(?!\1)[^\\])*\1|(?<=(?:[=(,:!&|?>]|return)\s*)\/(?:\\.|[^/\n])+\//g;
// The start of a function, up to the end of its parameters: `function`, a name, and the list or an arrow.
const HEAD = /^(function\b\s*)?([^(=]*?)\s*(?:\(([^)]*)\)|=>)/;
// A use of the variable `arguments`, and not of a property or a key of that name.
const ARGUMENTS = /(?<![\w$#]|[^.]\.|[{,]\s*(?=arguments\s*:))arguments(?![\w$])(\[0\]|\.length)?/g;
// What only a method that expects several forms does: it passes all its arguments on, or counts them.
const EXPECTS_EVERY_FORM = /(\.\.\.|this,\s*)arguments\b|\barguments\.length\b/;
// What a decorator does: it calls a function that is not known to take every form, as another `read` is.
const CALLS_HIDDEN_METHOD = /(?<!\.read)\.(apply|call)\((?!\s*[\w$.#]*\.read,)/;

/** Leaves out the functions in `body`, which have `arguments` of their own, from the innermost braces outwards. */
function withoutInnerFunctions(body: string): string {
  const flatter = body.replace(/(\bfunction\b[^{}]*)?\{([^{}]*)\}/g, (_, head?: string, inside?: string) =>
    head === undefined ? `,${inside ?? ''};` : ';',
  );
  return flatter === body ? body : withoutInnerFunctions(flatter);
}

/**
 * Decorators, spies and `bind` hide a method behind a function of their own, and transpilers drop rest and default
 * parameters. So only a method as the author of the class wrote it is certain.
 */
export function formOf(name: string, method: () => unknown): [form: Form, isCertain: boolean] {
  if (method.name.endsWith(WRAPPER_NAME)) return ['both', false];
  const code = Function.prototype.toString.call(method).replace(NOT_CODE, ' ');
  const head = HEAD.exec(code);
  const [keyword, word, list] = [1, 2, 3].map((group) => head?.at(group));
  const parameters = (list ?? word ?? '').match(/[^\s,][^,]*/g) ?? [];
  const isArrow = head !== null && keyword === undefined && (word === '' || list === undefined);
  const isDeclared = isArrow || word === name;
  const isAsWritten = isDeclared && keyword === undefined;
  const mayHideOneByteRead = name === 'read' && CALLS_HIDDEN_METHOD.test(code);
  const count = Math.max(method.length, parameters.length);
  if (parameters.at(-1)?.startsWith('...')) return ['both', isAsWritten && !isArrow && !mayHideOneByteRead];

  const body = method.length === 0 ? withoutInnerFunctions(code.replace(HEAD, '')) : '';
  // A read that only counts its arguments never reaches an array, and a write that uses only the first is like
  // `write(byte)`. So neither use makes a method one that takes both forms.
  const oneByteUse = name === 'read' ? 'arguments.length' : 'arguments[0]';
  const uses = (body.match(ARGUMENTS) ?? []).filter((use) => use !== oneByteUse || count > 0);
  if (uses.length > 0) return ['both', isAsWritten && EXPECTS_EVERY_FORM.test(body) && !mayHideOneByteRead];

  if (name === 'read') {
    if (method.length > 0) return ['ranges', isDeclared];
    // Any parameters have default values, so the method can be called without them.
    return [count > 1 ? 'both' : 'bytes', isAsWritten && count === 0];
  }
  if (count > 1) return ['ranges', isDeclared];
  // One parameter may as well be an array, unless it is declared as `write(byte)`.
  return [count === 0 && !isDeclared ? 'both' : 'bytes', isDeclared && parameters[0]?.trim() === 'byte'];
}

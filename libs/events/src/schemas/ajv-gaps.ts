/** Legal schemas that Ajv misjudges or cannot compile, respelled as others of the same meaning. */
import { isJsonObject, type Json, type JsonObject } from '#values';
import { forEachSchema } from './subschemas.js';

const NO_BASE = 'https://schema.invalid/';

function alsoRequire(schema: JsonObject, condition: JsonObject): void {
  schema.allOf = [schema.allOf ?? [], condition].flat();
}

function resolved(reference: Json | undefined, base: string): string {
  return typeof reference === 'string' && URL.canParse(reference, base)
    ? new URL(reference, base).href
    : base;
}

/** The address of the resource that each subschema belongs to. */
function basesIn(root: JsonObject): Map<JsonObject, string> {
  const bases = new Map<JsonObject, string>();
  forEachSchema(root, (each, parent) => {
    bases.set(each, resolved(each.$id, bases.get(parent!) ?? NO_BASE).replace(/#.*/, ''));
  });
  return bases;
}

/**
 * A `$dynamicRef` whose target is the same on every path becomes a `$ref`. That is so unless several inner
 * resources have its anchor, and the outermost has not.
 */
function settleDynamicRefs(root: JsonObject): void {
  const bases = basesIn(root);
  const holders = new Map<Json, Set<string>>();
  for (const [{ $dynamicAnchor: name }, base] of bases)
    if (name !== undefined) holders.set(name, (holders.get(name) ?? new Set<string>()).add(base));
  const outermost = bases.get(root)!;
  for (const [schema, base] of bases) {
    if (typeof schema.$dynamicRef !== 'string') continue;
    const [resource = '', name = ''] = resolved(schema.$dynamicRef, base).split('#');
    const rivals = holders.get(name);
    const isDynamic = rivals?.has(resource) && rivals.size > 1;
    if (isDynamic && !rivals!.has(outermost)) continue;
    if (isDynamic) root.$id = outermost;
    const toRoot = (isDynamic || resource === outermost) && root.$dynamicAnchor === name;
    const target = isDynamic ? `${outermost}#${name}` : schema.$dynamicRef;
    // Ajv does not find an anchor that is on the root itself.
    alsoRequire(schema, { $ref: toRoot ? target.replace(/#.*/, '#') : target });
    delete schema.$dynamicRef;
  }
}

/** Ajv counts the properties that an `if` names as evaluated when it fails, and not when it has no `then`. */
function moveAnnotationsOfIf(root: JsonObject): void {
  const conditionals: JsonObject[] = [];
  forEachSchema(root, (schema) => isJsonObject(schema.if) && conditionals.push(schema));
  for (const schema of conditionals) {
    if (schema.then !== false)
      alsoRequire((schema.then = isJsonObject(schema.then) ? schema.then : {}), schema.if as JsonObject);
    schema.if = { not: { not: schema.if! } };
  }
}

function uses(root: JsonObject, ...keywords: string[]): boolean {
  let isUsed = false;
  forEachSchema(
    root,
    (schema) => (isUsed ||= keywords.some((keyword) => (schema[keyword] ?? true) !== true)),
  );
  return isUsed;
}

/** What a respelled schema still has that Ajv would misjudge, and how to say it instead. */
export function remainingGap(root: JsonObject): string | undefined {
  if (uses(root, 'unevaluatedItems') && uses(root, 'contains', 'anyOf', 'oneOf', 'if'))
    return 'Has unevaluatedItems with contains, anyOf, oneOf or if, which cannot be checked exactly. Use items in its place.';
  let anchors = 0;
  forEachSchema(root, (schema) => (anchors += Number(schema.$recursiveAnchor === true)));
  if (
    uses(root, '$dynamicRef') ||
    (anchors > 1 && root.$recursiveAnchor !== true && uses(root, '$recursiveRef'))
  )
    return 'Has a $dynamicRef or $recursiveRef whose target depends on the path to it, which cannot be checked exactly. Use $ref.';
  return undefined;
}

/** `isRecent` is for draft 2019-09 and later. */
export function closeAjvGaps(root: JsonObject, isRecent: boolean): void {
  forEachSchema(root, (schema) => {
    if (isJsonObject(schema.properties) && Object.hasOwn(schema.properties, '__proto__'))
      schema.patternProperties = {
        ...(isJsonObject(schema.patternProperties) && schema.patternProperties),
        '^__proto__$': schema.properties['__proto__']!,
      };
    if (!isRecent) return;
    // A bundled schema that is only a reference into itself sends Ajv round in circles.
    if (schema !== root && typeof schema.$id === 'string' && typeof schema.$ref === 'string') {
      alsoRequire(schema, { $ref: schema.$ref });
      delete schema.$ref;
    }
  });
  if (!isRecent) return;
  settleDynamicRefs(root);
  if (uses(root, 'unevaluatedProperties')) moveAnnotationsOfIf(root);
}

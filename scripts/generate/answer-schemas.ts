import ts from 'typescript';
import type { Schema } from './document.js';

const ANY_JSON: Record<string, Schema> = {
  Json: {},
  JsonObject: { type: 'object', additionalProperties: true },
};
const TIME = /^(at|since|until|timestamp)$|(?<!^star)[a-z]At$|_at$/;

/** JSON Schemas of what handlers return, read from their TypeScript types. Named types go into `components`. */
export class AnswerSchemas {
  readonly components: Record<string, Schema>;
  readonly #checker: ts.TypeChecker;
  readonly #handlers = new Map<string, ts.MethodDeclaration>();
  readonly #named = new Map<string, ts.Type>();

  constructor(components: Record<string, Schema>) {
    this.components = components;
    const onUnRecoverableConfigFileDiagnostic = ({ messageText }: ts.Diagnostic) => {
      throw new Error(ts.flattenDiagnosticMessageText(messageText, '\n'));
    };
    const { options } = ts.getParsedCommandLineOfConfigFile(
      'tsconfig.json',
      {},
      { ...ts.sys, onUnRecoverableConfigFileDiagnostic },
    )!;
    // Answers are made of our own types, and reading the libraries' declarations would take most of the time.
    const host = ts.createCompilerHost(options);
    host.fileExists = (path) => !path.includes('node_modules/') && ts.sys.fileExists(path);
    const program = ts.createProgram(['apps/gateway/src/gateway.module.ts'], { ...options, types: [] }, host);
    this.#checker = program.getTypeChecker();
    const ours = program.getSourceFiles().filter(({ fileName }) => fileName.includes('apps/gateway/'));
    for (const owner of ours.flatMap(({ statements }) => statements.filter(ts.isClassDeclaration))) {
      for (const method of owner.members.filter(ts.isMethodDeclaration))
        this.#handlers.set(`${owner.name?.text}.${method.name.getText()}`, method);
    }
  }

  /** Undefined if the handler returns nothing. `name` is for the answer, or for the items if it is a page. */
  of(handler: string, name?: string): Schema | undefined {
    const checker = this.#checker;
    const returned = checker.getSignatureFromDeclaration(this.#handlers.get(handler)!)!.getReturnType();
    const type = checker.getAwaitedType(returned)!;
    if (type.flags & ts.TypeFlags.Void) return undefined;
    if (type.symbol?.name !== 'Page') return this.#schema(type, name);
    const items = this.#schema(this.#itemOf(type), name);
    const nextCursor = { type: ['string', 'null'], description: 'Pass it as `cursor` for the next page.' };
    return {
      type: 'object',
      required: ['data', 'nextCursor'],
      properties: { data: { type: 'array', items }, nextCursor },
    };
  }

  /** Of an array or a page. */
  #itemOf(type: ts.Type): ts.Type {
    return this.#checker.getTypeArguments(type as ts.TypeReference)[0]!;
  }

  #schema(type: ts.Type, name?: string): Schema {
    const checker = this.#checker;
    const { flags } = type;
    const { TypeFlags } = ts;
    const anyJson = type.aliasSymbol && ANY_JSON[type.aliasSymbol.name];
    if (anyJson) return anyJson;
    if (flags & TypeFlags.Any)
      throw new Error("An answer holds `any`, or a library's type. Declare a type of our own.");
    if (flags & TypeFlags.Unknown) return {};
    if (flags & TypeFlags.Null) return { type: 'null' };
    if (flags & TypeFlags.BooleanLike) return { type: 'boolean' };
    if (flags & TypeFlags.NumberLike) return { type: 'number' };
    if (type.isStringLiteral()) return { type: 'string', enum: [type.value] };
    if (flags & TypeFlags.StringLike) return { type: 'string' };
    if (type.isUnion()) return this.#union(type.types.filter((each) => !(each.flags & TypeFlags.Undefined)));
    if (checker.isArrayType(type)) return { type: 'array', items: this.#schema(this.#itemOf(type)) };
    if (name === undefined && type.isClassOrInterface() && !type.typeParameters)
      name = type.symbol.name.replace(/View$/, '');
    return name === undefined ? this.#object(type) : this.#reference(type, name);
  }

  #reference(type: ts.Type, name: string): Schema {
    const earlier = this.#named.get(name);
    if (!earlier) {
      this.#named.set(name, type);
      this.components[name] = this.#object(type);
    } else if (
      earlier !== type &&
      JSON.stringify(this.#object(type)) !== JSON.stringify(this.components[name])
    ) {
      throw new Error(
        `Two different answers are named ${name}. Rename one in scripts/generate/operations.ts.`,
      );
    }
    return { $ref: `#/components/schemas/${name}` };
  }

  #union(members: ts.Type[]): Schema {
    // `Json` loses its name when it is joined with undefined.
    if (members.some(({ symbol }) => symbol?.name === 'ExactNumber')) return {};
    const schemas = [...new Set(members.map((member) => JSON.stringify(this.#schema(member))))].map(
      (text) => JSON.parse(text) as Schema,
    );
    if (schemas.length === 1) return schemas[0]!;
    const types = [...new Set(schemas.flatMap(({ type }) => type ?? []))];
    const type = types.length === 1 ? types[0] : types;
    if (schemas.every((schema) => schema.enum || schema.type === 'null'))
      return { type, enum: schemas.flatMap((schema) => schema.enum ?? [null]).sort() };
    const isPlain = (schema: Schema) => schema.type && Object.keys(schema).length === 1;
    return schemas.every(isPlain) ? { type: types.reverse() } : { anyOf: schemas.reverse() };
  }

  #object(type: ts.Type): Schema {
    const checker = this.#checker;
    const values = type.getStringIndexType();
    const members = checker.getPropertiesOfType(type);
    if (members.length === 0)
      return { type: 'object', additionalProperties: values ? this.#schema(values) : true };
    const properties = members.map((member): [string, Schema] => {
      const schema = this.#schema(checker.getTypeOfSymbol(member));
      const description = ts.displayPartsToString(member.getDocumentationComment(checker)) || undefined;
      const isTime = TIME.test(member.name) && [schema.type].flat().includes('string');
      return [member.name, { ...schema, format: isTime ? 'date-time' : undefined, description }];
    });
    const required = members
      .filter(({ flags }) => !(flags & ts.SymbolFlags.Optional))
      .map(({ name }) => name);
    return { type: 'object', required, properties: Object.fromEntries(properties) };
  }
}

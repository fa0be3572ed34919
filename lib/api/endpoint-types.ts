import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { AxiosRequestConfig, AxiosResponse, Method } from 'axios';
import type { Validator } from '../interceptors/validate/validate.options.js';
import type { HttpKitCallOptions, HttpKitPolicies } from '../module/http-kit.options.js';
import type { PathParams } from '../options/path-params.js';

export interface EndpointDefinition {
  method: Method | 'QUERY' | 'query';
  /** Relative to the client's `baseURL`, or a full URL. Each `:param` is filled from `pathParams`. */
  path: string;
  body?: Validator;
  query?: Validator;
  response?: Validator;
  /** The endpoint's policies, as those of a route. */
  httpKit?: HttpKitPolicies;
}

type KeysOf<Union> = Union extends object ? keyof Union : never;
type NoOthers<Given, Known> = Given extends (...args: never) => unknown
  ? unknown
  : Given extends object
    ? { [Key in Exclude<keyof Given, KeysOf<Known>>]: never }
    : unknown;

type KnownPolicies<Given> = {
  [Name in keyof Given]: Name extends keyof HttpKitPolicies
    ? NoOthers<Given[Name], HttpKitPolicies[Name]>
    : never;
};

/** TypeScript does not look for unknown keys in an object whose type it infers. */
export type WithKnownKeys<Endpoints> = {
  [Name in keyof Endpoints]: {
    [Key in keyof Endpoints[Name]]: Key extends 'httpKit'
      ? KnownPolicies<Endpoints[Name][Key]>
      : Key extends keyof EndpointDefinition
        ? unknown
        : never;
  };
};

type Letters<Text, Found = never> = Text extends `${infer First}${infer Rest}`
  ? Letters<Rest, Found | First>
  : Found;
type NameStart = Letters<'abcdefghijklmnopqrstuvwxyz_'> | Letters<'ABCDEFGHIJKLMNOPQRSTUVWXYZ'>;
type NamePart = NameStart | Letters<'0123456789'>;

/** `'id'` of `'id.json'` */
type LeadingName<
  Text,
  Name extends string = '',
> = Text extends `${infer First extends NamePart}${infer Rest}`
  ? LeadingName<Rest, `${Name}${First}`>
  : Name;

type NameAt<Text> = Text extends `${NameStart}${string}` ? LeadingName<Text> : never;

/** The names that begin a segment. */
type ParamsOf<Path> = Path extends `${string}/:${infer Rest}`
  ? NameAt<Rest> | ParamsOf<Rest>
  : never;

/** Those inside a segment too, where a colon may also be plain text, as in `/jobs/:id:cancel`. */
type AllNamesOf<Path> = Path extends `${string}:${infer Rest}`
  ? NameAt<Rest> | AllNamesOf<Rest>
  : never;

type PathParamsOf<Path extends string> = string extends Path
  ? { pathParams?: PathParams }
  : [ParamsOf<`/${Path}`>] extends [never]
    ? {
        pathParams?: [AllNamesOf<Path>] extends [never]
          ? Record<string, never>
          : Partial<Values<AllNamesOf<Path>>>;
      }
    : { pathParams: Values<ParamsOf<`/${Path}`>> & Partial<Values<AllNamesOf<Path>>> };

type Values<Names extends string> = Record<Names, PathParams[string]>;

/** A function that is a type guard gives its type; any other gives `unknown`. */
type Guarded<V> = V extends (value: unknown) => value is infer T ? T : unknown;
type NotAny<T> = 0 extends 1 & T ? unknown : T;
type InputOf<V> = V extends StandardSchemaV1 ? StandardSchemaV1.InferInput<V> : Guarded<V>;
type OutputOf<V> = NotAny<
  V extends StandardSchemaV1 ? StandardSchemaV1.InferOutput<V> : Guarded<V>
>;

type BodyOf<E> = E extends { body: infer V }
  ? undefined extends InputOf<V>
    ? { body?: InputOf<V> }
    : { body: InputOf<V> }
  : { body?: unknown };

type QueryOf<E> = E extends { query: infer V }
  ? undefined extends InputOf<V>
    ? { query?: InputOf<V> }
    : NoFields extends InputOf<V>
      ? { query?: InputOf<V> }
      : { query: InputOf<V> }
  : { query?: object };

type NoFields = Record<never, never>;

type OtherOptions = Omit<AxiosRequestConfig, 'url' | 'method' | 'data' | 'params' | 'httpKit'> & {
  httpKit?: Omit<HttpKitCallOptions, 'pathParams'>;
};

/** What a call of an endpoint takes: `pathParams`, `query`, `body` and any axios option. */
export type EndpointRequest<E extends EndpointDefinition> = PathParamsOf<E['path']> &
  QueryOf<E> &
  BodyOf<E> &
  OtherOptions;

export type EndpointCall<E extends EndpointDefinition> = (
  ...request: NoFields extends EndpointRequest<E>
    ? [request?: EndpointRequest<E>]
    : [request: EndpointRequest<E>]
) => Promise<AxiosResponse<E extends { response: infer V } ? OutputOf<V> : unknown>>;

export type HttpApiOf<Endpoints extends Record<string, EndpointDefinition>> = {
  readonly [Name in keyof Endpoints]: EndpointCall<Endpoints[Name]>;
};

import { describe, expect, it } from '@jest/globals';
import { HttpModule, HttpService } from '@nestjs/axios';
import { Controller, Global, Inject, Injectable, Scope } from '@nestjs/common';
import { HttpKitModule } from 'nestjs-http-kit';
import { startModule } from '../support/app.js';
import { feature, kit, linesOf, moduleOf, requestsOf, userOfHttp } from './feature.js';

const OWN = 'http://own.test';
const KIT = 'http://kit.test';
const baseUrlOf = (http: HttpService) => http.axiosRef.defaults.baseURL;

@Controller()
class ByController {
  constructor(readonly http: HttpService) {}
}

@Injectable()
class ByProperty {
  @Inject() readonly http!: HttpService;
}

@Injectable({ scope: Scope.REQUEST })
class PerRequest {
  constructor(readonly http: HttpService) {}
}

@Injectable({ scope: Scope.TRANSIENT })
class Transient {
  constructor(readonly http: HttpService) {}
}

@Injectable()
class ByTransient {
  readonly http: HttpService;
  constructor(transient: Transient) {
    this.http = transient.http;
  }
}

const ByConstructor = userOfHttp();
const factory = {
  provide: 'factory',
  inject: [HttpService],
  useFactory: (http: any) => ({ http }),
};
const alias = { provide: 'alias', useExisting: HttpService };
const byAlias = { provide: 'by alias', inject: ['alias'], useFactory: (http: any) => ({ http }) };
const twice = {
  provide: 'twice',
  inject: [HttpService, HttpService],
  useFactory: (_: any, http: any) => ({ http }),
};

const USERS = {
  'a provider': [ByConstructor, { providers: [ByConstructor] }],
  'a controller': [ByController, { controllers: [ByController] }],
  'a property': [ByProperty, { providers: [ByProperty] }],
  'a request-scoped provider': [PerRequest, { providers: [PerRequest] }],
  'a transient provider': [ByTransient, { providers: [Transient, ByTransient] }],
  'a factory': ['factory', { providers: [factory] }],
  'an alias': ['by alias', { providers: [alias, byAlias] }],
  'a second parameter': ['twice', { providers: [twice] }],
} as const;

const own = (global = false) => HttpModule.register({ baseURL: OWN, global });
const root = (isGlobal = true) => kit({ axios: { baseURL: KIT }, isGlobal });
const later = () => new Promise<any>((done) => setTimeout(done, 5, { baseURL: OWN }));
const shared = () => {
  const module = moduleOf('SharedModule', { imports: [own()], exports: [HttpModule] });
  Global()(module);
  return module;
};

const LAYOUTS: Record<string, (users: object) => object> = {
  'listed before the kit': (users) => ({ imports: [own(), root()], ...users }),
  'listed after the kit': (users) => ({ imports: [root(), own()], ...users }),
  'listed before a kit that is not global': (users) => ({
    imports: [own(), root(false)],
    ...users,
  }),
  'asynchronous, after the kit': (users) => ({
    imports: [root(), HttpModule.registerAsync({ useFactory: later })],
    ...users,
  }),
  'in a feature': (users) => ({ imports: [root(), moduleOf('F', { imports: [own()], ...users })] }),
  'global, before the kit': (users) => ({ imports: [own(true), root(), moduleOf('F', users)] }),
  'global, after the kit': (users) => ({ imports: [moduleOf('F', users), root(), own(true)] }),
  'exported by a global module': (users) => ({ imports: [root(), shared(), moduleOf('F', users)] }),
};

describe.each(Object.entries(LAYOUTS))("with the app's own HttpModule %s", (_layout, layout) => {
  it.each(Object.entries(USERS))('%s keeps its service', async (_user, [token, users]) => {
    const { app } = await startModule(layout(users));
    const { http } = await app.resolve<any>(token);
    expect(baseUrlOf(http)).toBe(OWN);
    expect(await requestsOf(http.axiosRef)).toBe(3);
  });
});

describe("with the app's own HttpModule listed after a kit that is not global", () => {
  it.each(Object.entries(USERS))(
    '%s keeps its service, or start-up names the clash',
    async (_user, [token, users]) => {
      const outcome = await startModule({
        imports: [root(false), own()],
        ...(users as object),
      }).then(
        async ({ app }) => baseUrlOf((await app.resolve<any>(token)).http),
        (error) => error.message,
      );
      expect(outcome).toMatch(
        /^http:\/\/own.test$|in RootTestModule would get .* List HttpModule before/,
      );
    },
  );
});

describe("the kit's own service", () => {
  it('goes to the modules that import no HttpModule', async () => {
    const [without, withOwn] = [feature(), feature([own()])];
    const { app } = await startModule({ imports: [withOwn.module, without.module, root()] });
    expect(baseUrlOf(app.get(without.User).http)).toBe(KIT);
  });

  it('gives way to a global HttpModule, with a warning that the axios option is not used', async () => {
    const { logged } = await startModule({ imports: [root(), own(true)] });
    expect(linesOf(logged, /axios option is not used/)).toHaveLength(1);
  });

  it("is not the one that the factory of the kit's options gets from its imports", async () => {
    const { module, User } = feature();
    const asynchronous = HttpKitModule.forRootAsync({
      imports: [own()],
      inject: [HttpService],
      useFactory: (http: HttpService) => ({ axios: { baseURL: `${baseUrlOf(http)}/v2` } }),
    });
    const { app } = await startModule({ imports: [asynchronous, module] });
    expect(baseUrlOf(app.get(User).http)).toBe(`${OWN}/v2`);
  });
});

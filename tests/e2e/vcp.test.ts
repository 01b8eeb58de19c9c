// A subject's VCP record, and what each platform gets of it.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { anvil } from "../harness/chain.ts";
import { createKey, ok, signedGrant } from "../harness/consent.ts";
import { blocks } from "../harness/docs.ts";
import { follow } from "../harness/events.ts";
import { signedBy } from "../harness/mco.ts";
import { assertRefused, following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { file } from "../harness/process.ts";

const [top, hook] = blocks("docs/vcp-state.md", "toml")[0].split("\n\n");
const server = await serve(following((await anvil()).url, hook, top), {
  env: { MCP3_LOG: "trace" },
});
const keys = {};
for (const name of ["app", "work", "clinic"])
  keys[name] = (await createKey(server, `${name}.example`)).key;
const PROFILE = JSON.parse(blocks("docs/vcp-profiles.md", "json")[0]);

async function person() {
  const key = generatePrivateKey();
  const account = privateKeyToAccount(key);
  const token = await server.signIn(account);
  const call = (method, path, body) => server.call(method, path, { body, token });
  return {
    ...account,
    token,
    call,
    cli: (args, options) =>
      mcp3Json([...args, "--gateway", server.gateway], {
        env: { MCP3_PRIVATE_KEY: key },
        ...options,
      }),
    put: (body) => call("PUT", "/v1/me/vcp", body),
    grant: async (name, ...fields) =>
      ok(
        call(
          "POST",
          "/v1/me/grants",
          await signedGrant(server, account, `${name}.example`, ["read.vcp", ...fields]),
        ),
      ),
    seenBy: async (name) =>
      (await server.context(account.address, "read.vcp", keys[name])).context.vcp,
    audit: async () => (await ok(call("GET", "/v1/me/audit"))).entries,
    stream: (name, headers) =>
      follow(server, `/v1/vcp/transitions?subject=${account.address}`, keys[name], headers),
  };
}

test("two platforms get different, filtered, signed views of one subject", async () => {
  const alice = await person();
  const manifest = {
    platform_id: "app.example",
    platform_name: "Guitar",
    platform_type: "learning",
    version: "1",
    context_requirements: {
      required: ["noise_mode"],
      optional: ["personal_state", "childcare_hours"],
    },
    capabilities: [],
  };
  assertRefused(await server.post("/v1/platforms", manifest, keys.work), 403, "not_your_platform");
  await alice.cli(["vcp", "manifest", file(manifest)], { env: { MCP3_API_KEY: keys.app } });
  assert.deepEqual(await ok(server.get("/v1/platforms/app.example")), manifest);

  await alice.cli([
    "vcp",
    "set",
    "space=hospital",
    "company=children",
    "energy_level=depleted:5",
    "--profile",
    file(PROFILE),
  ]);
  const fields = ["--fields", "noise_mode,budget_range,personal_state"];
  const preview = await alice.cli(["vcp", "preview", "app.example", ...fields]);
  await alice.cli(["grant", "add", "App.example", "--scopes", "read.vcp", ...fields]);
  await alice.cli(["grant", "add", "work.example", "--scopes", "read.vcp"]);

  const [app, work] = await Promise.all(
    ["app", "work"].map((name) => server.context(alice.address, "read.vcp", keys[name])),
  );
  for (const mco of [app, work]) assert.ok(await signedBy(server.signer, mco));
  assert.deepEqual(
    [app, work].map((mco) => mco.proof.claims.audience),
    ["app.example", "work.example"],
  );
  const [seen, other] = [app.context.vcp, work.context.vcp];
  assert.deepEqual(seen, preview.vcp);
  assert.deepEqual(
    [seen.context, seen.risk, seen.suggested_constitution],
    ["📍🏥|👥👶‖🔋depleted:5", "elevated", "N5+F"],
  );
  assert.deepEqual(
    [seen.profile.public, seen.profile.preferences],
    [PROFILE.public_profile, { noise_mode: "quiet_preferred" }],
  );
  assert.match(
    seen.token,
    /\nX:⏰lim:🔇quiet\nF:time_limited\|schedule_irregular\nS:none\nR:🔋depleted:5$/,
  );
  assert.deepEqual([other.context, other.risk], ["📍🏠", "normal"]);
  assert.deepEqual(
    [other.profile.public, other.profile.preferences],
    [{ experience: "beginner" }, {}],
  );
  assert.match(other.token, /\nG:unset:.*\nR:none$/s);

  const entry = (await alice.audit()).find((it) => it.vcp?.platform_id === "app.example").vcp;
  assert.deepEqual(
    [entry.event_type, entry.data_withheld, entry.private_fields_influenced],
    ["context_shared", ["budget_range"], 1],
  );
  const own = (audience) =>
    ok(
      alice.call(
        "GET",
        `/v1/context?subject=${alice.address}&scopes=read.vcp&audience=${audience}`,
      ),
    );
  assert.deepEqual((await own("work.example")).context.vcp, other);
  assert.deepEqual((await own("")).context.vcp.profile.preferences, PROFILE.portable_preferences);
});

test("markers in private fields reach no response, error or log line", async () => {
  const [alice, said] = [await person(), []];
  await alice.grant("app", "vcp:noise_mode");
  const stream = await alice.stream("app");
  let seed = 7;
  const pick = (list) => {
    seed = (seed * 48271) % 0x7fffffff;
    return list[seed % list.length];
  };
  for (let round = 0; round < 40; round++) {
    const value = pick(["planted", ["planted"], { planted: "night planted" }]);
    const secret = { [pick(["planted", "planted_x", "schedule", "goal", "_note"])]: value };
    const profile = {
      ...PROFILE,
      private_context: pick([secret, secret, secret, "planted", [secret], { "planted\n": 1 }]),
      sharing_settings: { "app.example": { share: ["schedule", "goal", "private_context"] } },
      ...pick([
        {},
        {},
        {},
        { personal_state: { body_signals: { value: "planted" } } },
        { prosaic: "planted" },
      ]),
    };
    said.push(await alice.put({ profile, context: `x-round=${round}` }));
    for (const path of ["vcp", "vcp/history", "vcp/preview?audience=app.example", "audit"])
      said.push(await alice.call("GET", `/v1/me/${path}`));
    for (const token of [alice.token, keys.app, keys.work])
      said.push(
        await server.get(
          `/v1/context?subject=${alice.address}&scopes=read.vcp&format=eip712`,
          token,
        ),
      );
  }
  assert.deepEqual([...new Set(said.map((reply) => reply.status))].sort(), [200, 400, 403]);
  await ok(alice.put({ context: "space=home body_signals=pain:4:planted" }));
  const everything = [
    ...said.map((reply) => reply.bytes),
    JSON.stringify([await alice.seenBy("app"), await stream.first(2)]),
    server.process.stderr,
  ];
  assert.doesNotMatch(everything.join(), /planted/);
  assert.match(server.process.stderr, /TRACE|DEBUG/);
  stream.close();
});

test("an audience follows what it may see, from its grant on, until it is revoked", async () => {
  const alice = await person();
  await ok(alice.put({ context: "space=school", profile: PROFILE }));
  assertRefused(
    await server.get(`/v1/vcp/transitions?subject=${alice.address}`, keys.app),
    403,
    "scope_not_permitted",
  );
  const [grant] = [await alice.grant("app"), await alice.grant("work")];
  await sleep(1100);
  const [app, work] = [await alice.stream("app"), await alice.stream("work")];
  for (const context of [
    "space=school company=children",
    "space=home company=children energy_level=wired",
  ])
    await ok(alice.put({ context }));

  const [children, home] = await app.first(2);
  assert.deepEqual(
    [children.severity, children.entered, children.actions[0]],
    ["major", ["children"], { action: "apply_constitution", code: "N5+F" }],
  );
  assert.deepEqual(
    [home.changes, home.to_context],
    [{ space: { from: ["school"], to: ["home"] } }, "📍🏡|👥👶"],
  );
  assert.deepEqual(
    (await work.first(1)).map((it) => [it.from_context, it.to_context]),
    [["📍🏠", "📍🏡"]],
  );
  for (const [last, expected] of [
    ["0", [children, home]],
    [children.id, [home]],
  ]) {
    const again = await alice.stream("app", { "last-event-id": last });
    assert.deepEqual(await again.first(expected.length), expected);
    again.close();
  }
  assert.ok(
    (await alice.audit()).some(
      (it) => it.audience === "work.example" && it.fields?.[0] === "vcp.transitions",
    ),
  );

  await ok(alice.call("DELETE", `/v1/me/grants/${grant.id}`));
  await ok(alice.put({ context: "space=office" }));
  await app.ended;
  assert.deepEqual(
    app
      .events()
      .slice(2)
      .map((it) => [it.event, it.code]),
    [["error", "scope_not_permitted"]],
  );
  work.close();
});

test("the history keeps the last 100 transitions, and concurrent changes form one chain", async () => {
  const alice = await person();
  await Promise.all(Array.from({ length: 104 }, (_, n) => ok(alice.put({ context: `x-n=${n}` }))));
  const { transitions } = await alice.cli(["vcp", "history"]);
  assert.equal(transitions.length, 100);
  assert.deepEqual(
    transitions.slice(0, -1).map((it) => it.from_context),
    transitions.slice(1).map((it) => it.to_context),
  );
});

test("an emergency is unverified until a trusted party confirms it, is rationed, and opens nothing", async () => {
  const alice = await person();
  const hooks = [{ id: "night-crisis", tier: "personal", trigger: "always", action: "be_brief" }];
  assertRefused(
    await alice.put({ hooks: [{ ...hooks[0], tier: "constitutional" }] }),
    400,
    "invalid_body",
    /personal/,
  );
  const { emergency, transition } = await ok(
    alice.put({ context: "time=night company=children environment=fire", profile: PROFILE, hooks }),
  );
  assert.deepEqual([emergency.verified, transition.severity], [false, "emergency"]);
  const confirm = (token, id = emergency.id) =>
    server.post("/v1/vcp/confirmations", { subject: alice.address, id }, token);
  await alice.grant("app");
  for (const token of [alice.token, keys.app])
    assertRefused(await confirm(token), 403, "not_a_verifier");
  assertRefused(await confirm(keys.clinic), 403, "scope_not_permitted");
  await alice.grant("clinic");
  assertRefused(await confirm(keys.clinic, "another"), 404, "emergency_not_found");
  await alice.cli(["vcp", "confirm", alice.address, emergency.id], {
    env: { MCP3_API_KEY: keys.clinic },
  });

  const seen = await alice.seenBy("app");
  assert.deepEqual(seen.emergency, {
    ...emergency,
    verified: true,
    confirmed_by: "clinic.example",
  });
  assert.deepEqual([seen.suggested_constitution, seen.profile.preferences], ["N5+F", {}]);
  assert.deepEqual(
    seen.hooks.map((it) => it.action),
    ["show_resources", "be_brief"],
  );
  assertRefused(
    await server.get(`/v1/context?subject=${alice.address}&scopes=read.vcp`, keys.work),
    403,
    "scope_not_permitted",
  );

  for (const context of ["🎭🚨", "🔶🚨", "📍🏡"]) await ok(alice.put({ context }));
  const refusal = await alice.put({ context: "🎭🚨" });
  assertRefused(refusal, 429, "too_many_emergencies");
  assert.ok(refusal.headers.get("retry-after") > 3000);
  const events = (await alice.audit())
    .map((it) => it.event)
    .filter((event) => event.startsWith("emergency_"));
  assert.equal(
    events.reverse().join(" ").replaceAll("emergency_", ""),
    "raised confirmed raised raised ended",
  );
});

test("a misspelt field is refused in a grant, and warned of in a hide", async () => {
  const alice = await person();
  const typo = await signedGrant(server, alice, "app.example", ["read.vcp", "vcp:noise"]);
  assertRefused(
    await alice.call("POST", "/v1/me/grants", typo),
    400,
    "unknown_scope",
    /noise_mode/,
  );
  const { warnings } = await ok(
    alice.put({ profile: { ...PROFILE, sharing_settings: { hr: { hide: ["gaol"] } } } }),
  );
  assert.match(warnings[0], /^sharing_settings.hr.hide\[0\] names no field/);
  assertRefused(
    await alice.put({ context: "company=kids" }),
    400,
    "invalid_vcp_context",
    /position 9, 👥 company: .*👶 children/,
  );
});

test("the offline commands print what the docs show", async () => {
  const text = async (...args) => (await mcp3(["vcp", ...args])).stdout;
  const token = await text("token", file(PROFILE));
  assert.ok(blocks("docs/vcp-profiles.md", "").includes(token), token);
  assert.match(await text("token", file(PROFILE), "--private", "--boxed"), /│ S:🔒childcare +│/);
  assert.deepEqual((await mcp3Json(["vcp", "decode", file(token)])).flags, [
    "time_limited",
    "schedule_irregular",
  ]);
  assert.match(
    await text("explain", "📍🏡|👥👶"),
    /^The place is home.\nThe company is children.\nThe risk is elevated./,
  );
  assert.equal(await text("generalise", "company=children"), "👥👨‍👩‍👧\n");
  assert.equal(await text("anonymise", "company=children", "time=night"), "⏰🌙\n");
  assert.match(
    await text("transitions", "📍🏢", "📍🏢|🌡🔥"),
    /emergency +alert, audit +environment: none to fire/,
  );
  const made = await mcp3Json(["vcp", "gestalt", "👥👶", "--interiora", "TF:9"]);
  assert.deepEqual(
    [made.combined_mode, await mcp3Json(["vcp", "gestalt", made.token])],
    ["confident_parenting", made],
  );
  assert.equal((await mcp3Json(["vcp", "legend"])).length, 16);
  assert.match(await text("values"), /^company +alone children family/m);
  assert.deepEqual(
    await ok(server.post("/v1/vcp/parse", { context: "space=home" }, keys.app)),
    await mcp3Json(["vcp", "parse", "📍🏡"]),
  );
});

// The page, in Chromium.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { privateKeyToAccount } from "viem/accounts";
import { consentUrl } from "../../sdk/src/consent.ts";
import { capture, inTab } from "../harness/browser.ts";
import { accounts, anvil, artifact } from "../harness/chain.ts";
import { createKey } from "../harness/consent.ts";
import { dev, mcp3Json } from "../harness/mcp3.ts";
import { file, listen } from "../harness/process.ts";
import { forged } from "../harness/witness.ts";

const HTML = "<img src=x onerror=alert(1)>";
const PHONE = {
  viewport: { width: 375, height: 720 },
  hasTouch: true,
  isMobile: true,
  colorScheme: "dark",
};

const chain = await anvil();
const token = await chain.deploy(artifact("ScaledToken", "Tokens"), [
  HTML,
  0,
  accounts[4].address,
  3n,
]);
const gateway = accounts[2];
const stack = await dev(["--rpc-url", chain.url, "--token", token], {
  env: { MCP3_SIGNER_KEY: gateway.key },
});
const account = privateKeyToAccount(stack.subject_key);
const dapp = await listen(() => ({ body: "Back at the dApp" }));
const tab = (options, use) => inTab([stack.gateway, dapp.url], options, use);
const sees = (page, text) => page.getByText(text).first().waitFor();
const press = (page, name) => page.getByRole("button", { name, exact: true }).click();
const hasNoMarkup = async (page) =>
  assert.equal(await page.locator("main img, main script").count(), 0);

test("a wallet is looked up by keyboard, and a withheld section leaves a valid MCO", () =>
  tab({}, async (page) => {
    await page.goto(stack.gateway);
    for (let presses = 0; presses < 7; presses++) await page.keyboard.press("Tab");
    await page.keyboard.type("sample.eth");
    await page.keyboard.press("Enter");
    for (const text of [
      "Valid: signed by this gateway",
      "Sample DAO",
      "Sample Collection",
      "1,000",
    ])
      await sees(page, text);
    await capture(page, "lookup");

    await page.getByRole("button", { name: "Withhold Wallet" }).press("Enter");
    await sees(page, "1 section is withheld");
    assert.doesNotMatch(await page.locator("main").textContent(), /Sample Collection/);
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      page.getByRole("link", { name: "Download" }).click(),
    ]);
    const saved = file(readFileSync(await download.path()));
    assert.equal((await mcp3Json(["verify", saved, "--trust", stack.signer])).withheld, 1);
  }));

async function prove(page) {
  await page.goto(`${stack.gateway}/#/?subject=sample.eth`);
  await press(page, "Prove it");
}

test("a wallet is proven in the browser, which says where the block hash came from", () =>
  tab(PHONE, async (page) => {
    const scripts = [];
    page.on("request", (request) => scripts.push(new URL(request.url()).pathname));
    await page.goto(`${stack.gateway}/#/?subject=sample.eth`);
    await sees(page, "Valid: signed by this gateway");
    assert.ok(!scripts.includes("/witness.js"));
    await prove(page);
    await sees(page, "The block hash came from this gateway itself");
    assert.equal(await page.getByText("✓ Proven").count(), 0);

    const { hash, parentHash } = await chain.client.getBlock();
    for (const [entered, says] of [
      [parentHash, "wrong_block"],
      [hash, /✓ Proven: \d claims/],
    ]) {
      await page.getByLabel("The hash of block").fill(entered);
      await press(page, "Prove against it");
      await sees(page, says);
    }
    await sees(page, "The block hash came from what you entered");
    await capture(page, "proof");
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      page.getByRole("link", { name: "Download the proof" }).click(),
    ]);
    const saved = file(readFileSync(await download.path()));
    await mcp3Json(["verify", saved, "--trust", stack.signer, "--prove", "--block-hash", hash]);
  }));

test("the wallet's own node gives the block hash, and a gateway's lie is shown as one", () =>
  tab({ account, node: chain }, async (page, wallet) => {
    wallet.chainId = "0x7a69";
    await prove(page);
    await sees(page, "✓ Proven");
    await sees(page, "came from the node of your wallet, Test Wallet");

    await page.route(/format=witness/, async (route) => {
      const pair = await (await route.fetch()).json();
      const json = await forged(pair, gateway, (context) => {
        context.wallet.native_balance.amount = "123456";
      });
      await route.fulfill({ json });
    });
    await page.reload();
    await press(page, "Prove it");
    await sees(page, "Not proven");
    await sees(page, 'It says "123456"');
    assert.doesNotMatch(await page.locator("main").textContent(), /Valid|Sample DAO/);
  }));

test("unlisted holdings are shown apart from the listed ones, with the lookalike marked", () =>
  tab(PHONE, async (page) => {
    await page.goto(stack.gateway);
    await page.getByLabel("Wallet", { exact: true }).fill("sample.eth");
    await page.getByLabel("Unlisted holdings").check();
    await page.getByLabel("Every chain").check();
    await press(page, "Look up");
    await sees(page, "Its whole history was searched");
    const under = (name) =>
      page.getByRole("heading", { name, exact: true }).locator("..").textContent();
    assert.match(await under("Unlisted tokens"), /S\u0410MPLE Lookalike.*EXTRA0x/);
    assert.doesNotMatch(await under("Tokens"), /EXTRA|\u0410/);
    await capture(page, "unlisted");
  }));

test("a rule is checked, and unknown and a mistake are each shown as such", () =>
  tab(PHONE, async (page) => {
    await page.goto(stack.gateway);
    await page.getByRole("link", { name: "Check" }).tap();
    const ask = async (rule) => {
      await page.getByLabel("Wallet").fill("sample.eth");
      await page.getByLabel("The rule").fill(rule);
      await press(page, "Check");
    };
    await ask(JSON.stringify({ token: stack.contracts.token, min: "100" }));
    await sees(page, "Yes: it meets the rule");
    await sees(page, "Valid: signed by this gateway");
    await capture(page, "check-phone");
    await ask(JSON.stringify({ token: stack.contracts.token, min: "1001" }));
    await sees(page, "No: it does not meet the rule");
    await ask(JSON.stringify({ nft: accounts[3].address }));
    await sees(page, "Unknown, which is not no");
    await sees(page, `rule: ${accounts[3].address}`);
    await ask(JSON.stringify({ [HTML]: 1 }));
    await sees(page, HTML);
    await hasNoMarkup(page);
    await ask("{");
    await sees(page, "The rule is not JSON");
  }));

test("a token and a schema whose names are HTML are shown as text", async () => {
  const schema = {
    title: HTML,
    description: "<script>alert(1)</script>",
    properties: { [HTML]: { $ref: "#" } },
  };
  const env = { MCP3_PRIVATE_KEY: stack.subject_key, MCP3_RPC_URL: chain.url };
  await mcp3Json(["schema", "publish", "hostile", file(schema), "--data-dir", stack.dataDir], {
    env,
  });
  await stack.schema("hostile");
  await tab(PHONE, async (page) => {
    await page.goto(`${stack.gateway}/#/?subject=${accounts[4].address}`);
    await sees(page, HTML);
    await hasNoMarkup(page);
    await capture(page, "lookup-phone");
    await page.getByRole("link", { name: "Schemas" }).tap();
    await sees(page, HTML);
    await page.getByRole("link", { name: "hostile" }).tap();
    await sees(page, `${HTML}.${HTML}`);
    await hasNoMarkup(page);
  });
});

test("schemas are searched, and one shows its fields, publisher and integrity", () =>
  tab({}, async (page) => {
    await page.goto(`${stack.gateway}/#/schemas`);
    await sees(page, "kyc-did");
    await capture(page, "schemas");
    await page.getByLabel("Search").fill("erc20 transfer");
    await press(page, "Search");
    await page.getByText("kyc-did").waitFor({ state: "detached" });
    await page.getByRole("link", { name: "erc20-mcp" }).click();
    for (const text of ["The recipient.", accounts[0].address, "Fixed by CID"])
      await sees(page, text);
    await capture(page, "schema");
  }));

test("a pasted MCO is judged in the browser, and a bad one shows none of its content", () =>
  tab({}, async (page) => {
    const mco = JSON.stringify(await stack.context(stack.subject, "read.tokens"));
    const env = { MCP3_PRIVATE_KEY: stack.subject_key, MCP3_GATEWAY: stack.gateway };
    const own = await mcp3Json(
      ["context", stack.subject, "--scopes", "read.dao", "--signer", "subject"],
      { env },
    );
    await page.goto(`${stack.gateway}/#/verify`);
    page.on("request", (request) => assert.equal(request.method(), "GET"));
    for (const [text, verdict] of [
      [mco, "Valid: signed by this gateway"],
      [JSON.stringify(own), "only the word of the wallet itself"],
      ["{", "bad_json"],
      [mco.replace("SAMPLE", "USDC"), "bad_signature"],
    ]) {
      await page.getByLabel("The MCO, as JSON").fill(text);
      await press(page, "Verify");
      await sees(page, verdict);
    }
    assert.equal(await page.getByRole("heading", { name: "Wallet" }).count(), 0);
    await capture(page, "verify");
  }));

test("a subject signs in, picks a context, previews, grants, reads the trail and revokes", async () => {
  const { key } = await createKey(stack, "app.example");
  const read = () => stack.get(`/v1/context?subject=${stack.subject}&scopes=read.vcp`, key);
  await tab({ account }, async (page, wallet) => {
    await page.goto(`${stack.gateway}/#/me`);
    wallet.declines = true;
    await press(page, "Sign in with Test Wallet");
    await sees(page, "You declined in your wallet");
    wallet.declines = false;
    await press(page, "Sign in with Test Wallet");

    await page.getByText("Company:").click();
    await page.getByLabel("Alone").uncheck();
    await page.getByLabel("Children").check();
    await page.getByLabel("Energy level").selectOption("fatigued");
    await press(page, "Save");
    await sees(page, "risk: elevated");

    await page.getByLabel("App", { exact: true }).fill("https://app.example/start");
    await page.getByText("More personal details").click();
    await page.getByLabel("Budget range").check();
    await press(page, "Preview");
    await sees(page, "What app.example would receive");
    await page.getByRole("definition").getByText("children").waitFor();
    const previewed = JSON.parse(await page.locator("pre").textContent());
    await capture(page, "me");
    assert.equal((await read()).status, 403);
    await press(page, "Grant");
    await sees(page, "app.example has access until");
    assert.deepEqual((await read()).json.context, previewed);
    assert.doesNotMatch(JSON.stringify(previewed), /fatigued/);

    await page.reload();
    await sees(page, "app.example read");
    await press(page, "Revoke app.example");
    await sees(page, "You revoked app.example");
    assert.equal((await read()).status, 403);
    await page.getByRole("group", { name: "Need my consent for" }).getByLabel("NFTs").check();
    await press(page, "Save choices");
    await sees(page, "Saved");
    await page.goto(`${stack.gateway}/#/?subject=sample.eth`);
    await sees(page, "Sample Collection");
    await page.getByRole("link", { name: "My data" }).click();
    await press(page, "Sign out");
    await sees(page, "Connect a wallet");
  });
});

test("a dApp's link leads through the consent screen and back, but to no other site", async () => {
  const audience = new URL(dapp.url).host;
  const { key } = await createKey(stack, audience);
  const request = {
    gateway: stack.gateway,
    audience,
    scopes: ["read.vcp"],
    fields: ["budget_range", "session_length"],
    state: "s 1",
  };
  const link = consentUrl({ ...request, redirectUri: `${dapp.url}/back` });
  await tab({ account, ...PHONE }, async (page) => {
    await page.goto(consentUrl({ ...request, redirectUri: "https://other.example/" }));
    await sees(page, "only to its own host");
    await page.goto(link);
    await press(page, "Deny");
    await page.waitForURL(`${dapp.url}/back?state=s+1&consent=denied`);

    await page.goto(link);
    await press(page, "Sign in with Test Wallet");
    await press(page, "Allow");
    await page.waitForURL(/consent=granted/);

    await page.goto(link);
    await sees(page, "This replaces the access");
    await page.getByLabel("Session length").uncheck();
    await page.getByRole("term").getByText("Session length").waitFor({ state: "detached" });
    await capture(page, "consent-phone");
    await press(page, "Allow");
    await page.waitForURL(`${dapp.url}/back?state=s+1&consent=granted&subject=${stack.subject}`);
  });
  assert.deepEqual(
    (await stack.context(stack.subject, "read.vcp", key)).context.vcp.profile.preferences,
    { budget_range: "low" },
  );
});

test("on a phone, a wallet that is only `window.ethereum` signs in, and grants come first", () =>
  tab({ account: accounts[3], isOldWallet: true, ...PHONE }, async (page) => {
    await page.goto(`${stack.gateway}/#/me`);
    await press(page, "Sign in with your wallet");
    const grants = await page.getByText("Apps with access").boundingBox();
    assert.ok(grants.y < PHONE.viewport.height / 1.5);
    const colour = (name) =>
      page.getByRole("button", { name }).evaluate((it) => getComputedStyle(it).backgroundColor);
    assert.notEqual(await colour("Erase all my data"), await colour("Save choices"));
    await capture(page, "me-phone");
  }));

test("erasure says which scopes it would open, offers to keep them closed, and reports", () =>
  tab({ account: accounts[4], ...PHONE }, async (page) => {
    await page.goto(`${stack.gateway}/#/me`);
    await press(page, "Sign in with Test Wallet");
    await page.getByRole("group", { name: "Need my consent for" }).getByLabel("Tokens").check();
    await press(page, "Save choices");
    await sees(page, "Saved");
    await press(page, "Erase all my data");
    await sees(page, "You have closed: Tokens. Erasing everything makes that public again.");
    await capture(page, "erase");
    await press(page, "Erase, and keep them closed");
    await sees(page, "Still closed: Tokens.");
    const read = await stack.get(`/v1/context?subject=${accounts[4].address}&scopes=read.tokens`);
    assert.equal(read.status, 403);
  }));

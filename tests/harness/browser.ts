// Chromium, with a wallet that announces itself by EIP-6963 and signs with viem.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after } from "node:test";
import { chromium } from "playwright-core";

const places = ["chromium", "chromium-browser", "google-chrome"].flatMap((name) =>
  process.env.PATH.split(delimiter).map((dir) => join(dir, name)),
);
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? places.find(existsSync),
  args: ["--disable-quic", "--disable-background-networking", "--disable-component-update"],
});
after(() => browser.close());

const ANNOUNCE = `{
  const request = async (call) => {
    const { result, error } = await window.askWallet(call);
    if (error) throw error;
    return result;
  };
  const info = { uuid: "1", name: "Test Wallet", rdns: "test.wallet", icon: "https://elsewhere.invalid/icon.png" };
  const announce = () => dispatchEvent(new CustomEvent("eip6963:announceProvider", { detail: { info, provider: { request } } }));
  if (IS_OLD) window.ethereum = { request };
  else addEventListener("eip6963:requestProvider", announce);
}`;

/** Runs `use` in a new tab. The page must raise no error, break no policy, and ask no other host. */
export async function inTab(origins, { account, node, isOldWallet = false, ...options }, use) {
  const context = await browser.newContext({
    viewport: { width: 1180, height: 820 },
    locale: "en-GB",
    ...options,
  });
  context.setDefaultTimeout(30_000);
  const wallet = { chainId: "0x1", declines: false };
  const methods = {
    eth_requestAccounts: () => [account.address.toLowerCase()],
    eth_chainId: () => wallet.chainId,
    eth_getBlockByNumber: (params) => node.rpc("eth_getBlockByNumber", ...params),
    wallet_switchEthereumChain: ([{ chainId }]) => void Object.assign(wallet, { chainId }),
    personal_sign: ([raw]) => account.signMessage({ message: { raw } }),
    eth_signTypedData_v4([, json]) {
      const data = JSON.parse(json);
      assert.equal(data.domain.chainId, Number(wallet.chainId));
      return account.signTypedData(data);
    },
  };
  if (account) {
    await context.exposeFunction("askWallet", async ({ method, params }) =>
      wallet.declines
        ? { error: { code: 4001, message: "User rejected" } }
        : { result: await methods[method](params) },
    );
    await context.addInitScript(ANNOUNCE.replace("IS_OLD", isOldWallet));
  }
  const [page, faults] = [await context.newPage(), []];
  await context.route(
    (url) => !origins.includes(url.origin),
    (route) => {
      faults.push(route.request().url());
      return route.abort();
    },
  );
  page.on("pageerror", (error) => faults.push(error.message));
  page.on(
    "console",
    (message) =>
      /Content Security Policy|Trusted/.test(message.text()) && faults.push(message.text()),
  );
  try {
    await use(page, wallet);
    assert.deepEqual(faults, []);
  } finally {
    await context.close();
  }
}

/** With MCP3_SCREENSHOTS naming a folder, saves the page there. */
export async function capture(page, name) {
  const overflow =
    (await page.evaluate("document.documentElement.scrollWidth")) - page.viewportSize().width;
  assert.ok(overflow <= 0, `${name} scrolls sideways by ${overflow}px`);
  if (process.env.MCP3_SCREENSHOTS)
    await page.screenshot({
      path: join(process.env.MCP3_SCREENSHOTS, `${name}.png`),
      fullPage: true,
    });
}

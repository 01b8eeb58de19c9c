// Finding wallets by EIP-6963, and the session that one opens.

import {
  GatewayError,
  injectedWallet,
  type Provider,
  Session,
  type Signer,
  signIn,
} from "../sdk/src/index.ts";
import { type Child, fill, h } from "./dom.ts";
import { metadata, redraw } from "./gateway.ts";
import { button, card, outlet, soft } from "./parts.ts";

interface Announced {
  info: { name: string; icon: string; rdns: string };
  provider: Provider;
}

interface Kept {
  session: Pick<Session, "connection" | "account" | "chainId">;
  rdns: string;
}

const KEY = "mcp3.session";
const wallets = new Map<string, Announced>();
let onAnnounce = (): void => {};

addEventListener("eip6963:announceProvider", (event) => {
  const { detail } = event as CustomEvent<Announced>;
  wallets.set(detail.info.rdns, detail);
  onAnnounce();
});
dispatchEvent(new Event("eip6963:requestProvider"));

/** It lasts as long as the tab. */
const kept = (): Kept | null => JSON.parse(sessionStorage.getItem(KEY) ?? "null");

export function currentSession(): Session | undefined {
  const session = kept()?.session;
  return session && new Session(session.connection, session.account, session.chainId);
}

export function forgetSession(): void {
  sessionStorage.removeItem(KEY);
  redraw();
}

/** A wallet signs typed data only for the chain that it is on. */
async function moveTo(provider: Provider, chains: [number, ...number[]]): Promise<number> {
  const current = Number(await provider.request({ method: "eth_chainId" }));
  if (chains.includes(current)) return current;
  await provider.request({
    method: "wallet_switchEthereumChain",
    params: [{ chainId: `0x${chains[0].toString(16)}` }],
  });
  return chains[0];
}

export async function signerFor(session: Session): Promise<Signer> {
  const wallet = wallets.get(kept()?.rdns ?? "");
  if (!wallet)
    throw new Error("the wallet that signed in is no longer there; sign out, and connect again");
  const signer = await injectedWallet(wallet.provider);
  if (signer.address !== session.account)
    throw new Error(
      `your wallet is on another account; switch it to ${session.account}, or sign out`,
    );
  await moveTo(wallet.provider, [session.chainId]);
  return signer;
}

function connect(): Child {
  const [[place, show], buttons] = [outlet(), h("div", "row")];
  const choose = ({ info, provider }: Announced): Child => {
    const icon =
      String(info.icon).startsWith("data:image/") &&
      h("img", { src: info.icon, alt: "", width: 22, height: 22 });
    const signInWith = async (): Promise<undefined> => {
      const signer = await injectedWallet(provider);
      const session = await signIn(signer, {
        chainId: await moveTo(provider, (await metadata()).chains),
      });
      sessionStorage.setItem(KEY, JSON.stringify({ session, rdns: info.rdns } satisfies Kept));
      redraw();
    };
    return button([icon, `Sign in with ${info.name}`], "primary", () => show(signInWith));
  };
  onAnnounce = () =>
    fill(
      buttons,
      wallets.size > 0
        ? [...wallets.values()].map(choose)
        : soft("No wallet was found. Install one, or open this page in your wallet's browser."),
    );
  onAnnounce();
  return card(
    "Connect a wallet",
    "",
    soft("You will sign one message, which costs nothing and moves nothing."),
    buttons,
    place,
  );
}

/** `view` for whoever is signed in, or else the way to sign in. */
export async function signedIn(view: (session: Session) => Promise<Child>): Promise<Child> {
  const session = currentSession();
  try {
    if (session) return await view(session);
  } catch (error) {
    if (!(error instanceof GatewayError && error.status === 401)) throw error;
    sessionStorage.removeItem(KEY);
  }
  return connect();
}

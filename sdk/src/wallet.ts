// The user's wallet, and what it signs. Each message is built here, so a gateway cannot choose it.

import {
  type Address,
  getAddress,
  type Hex,
  type LocalAccount,
  stringToHex,
  type WalletClient,
} from "viem";
import { createSiweMessage, generateSiweNonce } from "viem/siwe";
import { digest, type TypedData, typedData, types } from "./eip712.ts";
import { webUrl } from "./gateway.ts";
import { readMco } from "./read.ts";
import { readSubject } from "./subject.ts";
import type { Challenge, Mco, SignedMessage } from "./types.ts";
import { RESOURCE_PREFIX } from "./verify.ts";

export interface Signer {
  address: Address;
  signMessage(request: { message: string }): Promise<Hex>;
  signTypedData(data: TypedData): Promise<Hex>;
  getChainId?(): Promise<number>;
}

/** A viem account, a viem wallet client that has an account, or the result of `injectedWallet`. */
export type Wallet = Signer | LocalAccount | WalletClient;

/** An EIP-1193 provider. */
export interface Provider {
  request(call: { method: string; params?: unknown[] }): Promise<unknown>;
}

export function signerOf(wallet: Wallet): Signer {
  const address = "address" in wallet ? wallet.address : wallet.account?.address;
  if (!address) throw new Error("the wallet client has no account; create it with one");
  const signer = wallet as Signer;
  return {
    address: getAddress(address),
    signMessage: (it) => signer.signMessage(it),
    signTypedData: (it) => signer.signTypedData(it),
  };
}

/** Asks a browser's wallet for its account. */
export async function injectedWallet(provider: Provider): Promise<Signer> {
  const [account] = (await provider.request({ method: "eth_requestAccounts" })) as string[];
  if (!account) throw new Error("the wallet shared no account");
  const sign = (method: string, ...params: string[]) =>
    provider.request({ method, params }) as Promise<Hex>;
  return {
    address: getAddress(account),
    getChainId: async () => Number(await provider.request({ method: "eth_chainId" })),
    signMessage: ({ message }) => sign("personal_sign", stringToHex(message), account),
    signTypedData: (data) =>
      sign(
        "eth_signTypedData_v4",
        account,
        JSON.stringify({ ...data, types: { ...types("EIP712Domain"), ...data.types } }),
      ),
  };
}

/** What a gate's `admit` takes. A contract wallet is asked on the chain that the wallet is on. */
export async function signChallenge(challenge: Challenge, wallet: Wallet): Promise<SignedMessage> {
  const { domain, nonce } = challenge;
  const signer = signerOf(wallet);
  const chainId = (await (wallet as Signer).getChainId?.()) ?? challenge.chainId ?? 1;
  const page = (globalThis as { location?: { host: string; origin: string } }).location;
  const uri = page?.host === domain ? page.origin : challenge.uri;
  const { address } = signer;
  const message = createSiweMessage({ domain, uri, address, chainId, nonce, version: "1" });
  return { message, signature: await signer.signMessage({ message }) };
}

/**
 * `mco` under its subject's own signature, so that its content becomes the subject's word. With `siwe`,
 * the wallet signs a Sign-In with Ethereum message to that site instead of the typed data.
 */
export async function signContext(
  mco: Mco,
  wallet: Wallet,
  { siwe }: { siwe?: string } = {},
): Promise<Mco> {
  const { message: _message, delegation: _delegation, ...proof } = readMco(mco).proof;
  const [signer, { account }] = [signerOf(wallet), readSubject(proof.claims.subject)];
  if (signer.address !== account)
    throw new Error(`the subject is ${account}, and the wallet is ${signer.address}`);
  if (siwe === undefined) {
    const signature = await signer.signTypedData(typedData(mco));
    return { ...mco, proof: { ...proof, type: "EIP712Signature", signer: account, signature } };
  }
  const message = createSiweMessage({
    domain: webUrl("siwe", siwe).host,
    uri: siwe,
    address: account,
    chainId: proof.domain.chainId,
    nonce: generateSiweNonce(),
    version: "1",
    resources: [RESOURCE_PREFIX + digest(mco)],
  });
  return {
    ...mco,
    proof: {
      ...proof,
      type: "SIWE",
      signer: account,
      message,
      signature: await signer.signMessage({ message }),
    },
  };
}

// A METTLE issuer made of jose.

import { exportSPKI, generateKeyPair, SignJWT } from "jose";
import { file } from "./process.ts";

export async function issuer() {
  const { publicKey, privateKey } = await generateKeyPair("EdDSA");
  const mettle = {
    session_id: "ses_1",
    mode: "full",
    overall_score: 0.87,
    credentials: ["basic", "autonomous"],
    tier: "self-signed",
    verifier_version: "1.0.0",
    flags: [],
  };
  return {
    keyFile: file(await exportSPKI(publicKey), "issuer.pem"),
    issue: (sub, expires = "1h") =>
      new SignJWT({ iss: "mettle:self-hosted", sub, mettle })
        .setProtectedHeader({ alg: "EdDSA" })
        .setIssuedAt("-2h")
        .setExpirationTime(expires)
        .sign(privateKey),
  };
}

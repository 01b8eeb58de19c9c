// A certificate for 127.0.0.1, and the setting that makes the binary trust it.

import selfsigned from "selfsigned";
import { file } from "./process.ts";

const pems = await selfsigned.generate([{ name: "commonName", value: "localhost" }], {
  keyType: "ec",
  algorithm: "sha256",
  extensions: [{ name: "subjectAltName", altNames: [{ type: 7, ip: "127.0.0.1" }] }],
});
export const tls = { key: pems.private, cert: pems.cert };
export const trustingTls = { SSL_CERT_FILE: file(pems.cert, "ca.pem") };

//! The gateway signs and recovers with libsecp256k1, and the libraries with k256.

use alloy_primitives::{Address, B256};
use alloy_signer::SignerSync;
use alloy_signer_local::{PrivateKeySigner, Secp256k1Signer};
use proptest::{prelude::*, test_runner::RngSeed};

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 128, failure_persistence: None, ..Default::default() })]

    #[test]
    fn both_give_the_same_bytes_and_the_same_signer(key: [u8; 32], digest: [u8; 32]) {
        let (portable, digest) = (PrivateKeySigner::from_bytes(&key.into()).unwrap(), B256::new(digest));
        let signature = Secp256k1Signer::from(&portable).sign_hash_sync(&digest).unwrap();
        prop_assert_eq!(signature, portable.sign_hash_sync(&digest).unwrap());
        let by_k256 = Address::from_public_key(&signature.recover_from_prehash(&digest).unwrap());
        prop_assert_eq!([signature.recover_address_from_prehash(&digest).unwrap(), by_k256], [portable.address(); 2]);
    }
}

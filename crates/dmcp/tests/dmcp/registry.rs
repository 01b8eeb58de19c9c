use alloy_primitives::{Address, Bytes, U256, address, hex, keccak256};
use alloy_sol_types::SolValue;
use mcp3_dmcp::{DEFAULT_REGISTRY, IdError, Publication, SchemaId};
use proptest::prelude::*;

#[test]
fn the_default_registry_is_where_the_carried_bytecode_deploys() {
    let code = hex::decode(include_str!("../../../../contracts/bytecode/DMCPRegistry.hex").trim())
        .unwrap();
    let deployer = address!("0x4e59b44847b379578588920cA78FbF26c0B4956C");
    assert_eq!(deployer.create2_from_code(keccak256("DMCPRegistry"), code), DEFAULT_REGISTRY);
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn an_id_is_its_alphabet_and_length(id in "[a-z0-9._@-]{1,64}", other in "[^a-z0-9._@-]") {
        prop_assert_eq!(id.parse::<SchemaId>().unwrap().to_string(), id.as_str());
        prop_assert_eq!(other.parse::<SchemaId>(), Err(IdError::Character(other.chars().next().unwrap())));
        prop_assert_eq!(format!("{id:a<65}").parse::<SchemaId>(), Err(IdError::Length(65)));
    }

    #[test]
    fn an_event_keeps_any_bytes(id in any::<Vec<u8>>(), uri in any::<Vec<u8>>(), publisher in any::<[u8; 20]>(), timestamp in any::<u64>()) {
        let (id, uri, publisher) = (Bytes::from(id), Bytes::from(uri), Address::from(publisher));
        let data = (id.clone(), uri.clone(), publisher, U256::from(timestamp)).abi_encode_params();
        prop_assert_eq!(Publication::from_event(&data), Some(Publication { id, uri, publisher, timestamp }));
        prop_assert_eq!(Publication::from_event(&data[..data.len() - 32]), None);
    }
}

package sh

import (
	"context"

	"pghss/db/store"
	"pghss/server/internal/subscriber"
	"pghss/server/shdata"
)

// Operation is one of the three that table 7.6.1 and the permission list name.
type Operation string

// The operations, spelled as in peer_permissions.
const (
	Pull      Operation = "pull"
	Update    Operation = "update"
	Subscribe Operation = "subscribe"
)

// reference is a row of table 7.6.1.
type reference struct {
	// users are the kinds of User-Identity that are an access key.
	users subscriber.Kinds
	// key reads the rest of the access key from a request. Nil means that there is no more.
	key keyReader
	// device says how the private identity takes part in the access key.
	device deviceKey

	pull, subscribe bool
	// write is set if the data can be updated. Repository data has its own steps, in update_repository.go.
	write *writer

	// reads are the tables that check, render and write need.
	reads subscriber.Parts
	// check refuses what only this reference refuses.
	check func(q *query, key string, op Operation) error
	// render adds the data to the document. If there is none it adds the mark for that (6.1.1.1 step 5), where the
	// spec has one, and returns false. Nil means that the reference is an event with no value.
	render func(q *query, key string, d *shdata.Document) bool
	// markRemoved adds, for what render left out, the marks that only a notification has (6.1.4.1).
	markRemoved func(d *shdata.Document)
}

// deviceKey is the "[ Private Identity ]" of an access key.
type deviceKey int

const (
	noDevice  deviceKey = iota
	anyDevice           // without User-Name, all the user's private identities count
	oneDevice           // note 5: a user with several needs User-Name
)

// writer updates one kind of data.
type writer struct {
	// keys lists the instances of it that a document holds, by their access key.
	keys func(d *shdata.Document) []string
	// apply checks and stores them.
	apply func(ctx context.Context, tx *store.Queries, u *update) error
}

// references is TS 29.328 table 7.6.1. By its note 2, a public identity may be a wildcard.
var references = map[shdata.Reference]*reference{
	shdata.RefRepositoryData: {
		users: impu | psi, key: serviceIndicationKey, pull: true, subscribe: true, write: &writer{keys: repositoryKeys},
		render: renderRepositoryData,
	},
	shdata.RefIMSPublicIdentity: {
		users: impu | psi | msisdn | external, key: identitySetKey, pull: true, subscribe: true,
		reads: subscriber.PublicPart | subscriber.PairPart, check: checkIdentitySet, render: renderIdentitySet,
	},
	shdata.RefIMSUserState: {
		users: impu, pull: true, subscribe: true,
		reads: subscriber.PairPart, render: renderIMSUserState,
	},
	shdata.RefSCSCFName: {
		users: impu | psi, pull: true, subscribe: true,
		reads: subscriber.RowPart, render: renderSCSCFName,
	},
	shdata.RefInitialFilterCriteria: {
		users: impu | psi, key: serverNameKey, pull: true, subscribe: true,
		reads: subscriber.ServiceParts, render: renderFilterCriteria,
	},
	shdata.RefLocationInformation: {
		users: impu | msisdn | external, key: locationKey, device: oneDevice, pull: true,
		reads: subscriber.NodePart, render: renderLocation,
	},
	shdata.RefUserState: {
		users: impu | msisdn | external, key: domainKey, device: oneDevice, pull: true,
		reads: subscriber.NodePart, render: renderUserState,
	},
	shdata.RefChargingInformation: {
		users: impu | psi | msisdn | external, pull: true, subscribe: true,
		reads: subscriber.RowPart, render: renderCharging,
		markRemoved: func(d *shdata.Document) { orEmpty(&d.ChargingInformation) },
	},
	shdata.RefMSISDN: {
		users: impu | msisdn | external, device: anyDevice, pull: true,
		render: renderMSISDN,
	},
	shdata.RefPSIActivation: {
		users: psi, pull: true, subscribe: true, write: &writer{keys: psiActivationKeys, apply: writePSIActivation},
		reads: subscriber.PublicPart, render: renderPSIActivation,
	},
	shdata.RefDSAI: {
		users: impu | psi, key: dsaiKey, pull: true, subscribe: true, write: &writer{keys: dsaiKeys, apply: writeDSAI},
		reads: subscriber.ServiceParts, check: checkDSAI, render: renderDSAI,
	},
	shdata.RefServiceLevelTraceInfo: {
		users: impu | msisdn | external, pull: true, subscribe: true,
		// It has no mark for removal, because the element's presence switches tracing on (7.6.13).
		reads: subscriber.PublicPart | subscriber.PairPart, render: renderTraceInfo,
	},
	shdata.RefIPAddressSecureBindingInformation: {
		users: impu, pull: true, subscribe: true,
		reads: subscriber.DeviceParts | subscriber.DeviceDataPart, check: checkNotShared, render: renderIPBinding,
		markRemoved: func(d *shdata.Document) { orEmpty(&d.IPv4Address, &d.IPv6Prefix, &d.IPv6InterfaceIdentifier) },
	},
	shdata.RefServicePriorityLevel: {
		users: impu, pull: true, subscribe: true,
		reads: subscriber.PublicPart, render: renderServicePriority,
	},
	shdata.RefSMSRegistrationInfo: {
		users: impu | msisdn | external, device: oneDevice, pull: true, write: &writer{keys: smsKeys, apply: writeSMSRegistration},
		render: renderSMSRegistration,
	},
	shdata.RefUEReachabilityForIP: {
		users: impu | msisdn | external, key: oneTimeKey, device: anyDevice, subscribe: true,
	},
	shdata.RefTADSInformation: {
		users: impu | msisdn, device: oneDevice, pull: true,
		reads: subscriber.NodePart, render: renderTADS,
	},
	shdata.RefSTNSR: {
		users: impu | msisdn, device: oneDevice, pull: true, write: &writer{keys: stnsrKeys, apply: writeSTNSR},
		render: renderSTNSR,
	},
	shdata.RefUESRVCCCapability: {
		users: impu | msisdn, device: oneDevice, pull: true, subscribe: true,
		render: renderSRVCC,
	},
	shdata.RefExtendedPriority: {
		users: impu, pull: true, subscribe: true,
		reads: subscriber.PriorityPart, render: renderExtendedPriority,
	},
	shdata.RefCSRN: {
		users: impu | msisdn, device: oneDevice, pull: true,
		reads: subscriber.NodePart, render: renderCSRN,
	},
	shdata.RefReferenceLocationInformation: {
		users: impu, device: oneDevice, pull: true,
		render: renderReferenceLocation,
	},
	shdata.RefIMSI: {
		users: impu | msisdn | external, device: oneDevice, pull: true,
		render: renderIMSI,
	},
	shdata.RefIMSPrivateUserIdentity: {
		users: impu, pull: true, subscribe: true,
		reads: subscriber.DeviceParts, render: renderPrivateIdentities,
	},
	shdata.RefIMEISV: {
		users: impu | msisdn | external, device: oneDevice, pull: true,
		render: renderIMEISV,
	},
	shdata.RefUE5GSRVCCCapability: {
		users: impu | msisdn, device: oneDevice, pull: true, subscribe: true,
		render: render5GSRVCC,
	},
}

// orEmpty makes absent elements present and empty.
func orEmpty[T any](elements ...**T) {
	for _, element := range elements {
		if *element == nil {
			*element = new(T)
		}
	}
}

// Allows reports whether table 7.6.1 lists an operation for a reference.
func Allows(ref shdata.Reference, op Operation) bool {
	r := references[ref]
	return r != nil && (op == Pull && r.pull || op == Update && r.write != nil || op == Subscribe && r.subscribe)
}

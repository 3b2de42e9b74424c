// Package provision reads provisioning documents, checks their objects, applies them to the database and exports them.
//
// An import has three separate steps: Read, Object.Check and Applier. Import joins them.
//
// This package only gives public names to the work of those in server/internal/provision, where the fields and methods
// of the aliased types are described. Each of them imports only those before it: document, check, format, plan, export.
package provision

import "pghss/server/internal/provision/document"

type (
	// Document is a whole provisioning document.
	Document = document.Document
	// Peer is a Diameter node, or a pool of them.
	Peer = document.Peer
	// Permissions lists Data-Reference names or numbers, or "all", for each operation (TS 29.328 6.2).
	Permissions = document.Permissions
	// ServiceProfile is a named list of filter criteria.
	ServiceProfile = document.ServiceProfile
	// FilterCriteria is one InitialFilterCriteria element and the services that it belongs to.
	FilterCriteria = document.FilterCriteria
	// Subscriber is an IMS subscription.
	Subscriber = document.Subscriber
	// Charging holds the addresses of the charging functions.
	Charging = document.Charging
	// PrivateIdentity is a SIM or a device.
	PrivateIdentity = document.PrivateIdentity
	// ReferenceLocation is where a fixed line ends.
	ReferenceLocation = document.ReferenceLocation
	// Auth holds a private identity's secrets. Keys and AMF are hexadecimal.
	Auth = document.Auth
	// ServingNode is what one access network knows of a device. Its keys are the columns of serving_nodes.
	ServingNode = document.ServingNode
	// PublicIdentity is a public user identity or a public service identity, distinct or wildcarded.
	PublicIdentity = document.PublicIdentity
	// ExtendedPriority is a level in a namespace of RFC 4412.
	ExtendedPriority = document.ExtendedPriority
	// RepositoryData is one document of an application server. A null ServiceData deletes it.
	RepositoryData = document.RepositoryData
	// HSSLocation tells an SLF what one HSS holds. An import may give it in several parts, whose lists add up.
	HSSLocation = document.HSSLocation
	// Registration is the state of one public identity with one private identity.
	Registration = document.Registration
	// RegistrationChange sets the registration state of a public identity.
	RegistrationChange = document.RegistrationChange
)

// Optional is a field that a document may leave out, set to null or give a value. The zero value is left out.
type Optional[T any] = document.Optional[T]

// Some is a field with a value.
func Some[T any](value T) Optional[T] { return document.Some(value) }

// Reachable reports whether a kind of node can say that a UE became reachable (TS 29.328 7.6.17).
func Reachable(kind string) bool { return document.Reachable(kind) }

// NodeKinds lists the kinds of serving node, for a message.
func NodeKinds() string { return document.NodeKinds() }

// MaxErrors is how many errors are collected before an import stops.
const MaxErrors = document.MaxErrors

type (
	// Position is a line of a file. An object that came from no file has the zero Position.
	Position = document.Position
	// Error is one fault in a document. It never holds a secret.
	Error = document.Error
	// Errors is every fault that was found, up to MaxErrors.
	Errors = document.Errors
)

// Package examples embeds the example files that the binary uses.
package examples

import _ "embed"

// Network is the provisioning document of the example network.
//
//go:embed network.yaml
var Network string

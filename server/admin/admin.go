// Package admin is a node's HTTP interface.
package admin

import (
	"context"
	"fmt"
	"net/http"
	"time"
)

// Config connects the HTTP interface to the rest of the node.
type Config struct {
	// Ready returns why the node should get no traffic, or nil.
	Ready func(ctx context.Context) error
	// Metrics serves /metrics, if it is set.
	Metrics http.Handler
	// API serves /v1 and /openapi.json, if it is set.
	API http.Handler
	// Console serves every other path, if it is set.
	Console http.Handler
}

// Handler returns the routes.
func Handler(config Config) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprintln(w, "ok") })
	if config.Metrics != nil {
		mux.Handle("GET /metrics", config.Metrics)
	}
	if config.API != nil {
		for _, path := range []string{"/v1", "/v1/", "/openapi.json"} {
			mux.Handle(path, config.API)
		}
	}
	if config.Console != nil {
		mux.Handle("/", config.Console)
	}
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), 2*time.Second)
		defer cancel()
		if err := config.Ready(ctx); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		_, _ = fmt.Fprintln(w, "ready")
	})
	return mux
}

// Package operations tests what an operator sees of the real program: metrics, traces, logs and health.
package operations

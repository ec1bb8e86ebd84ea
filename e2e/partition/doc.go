// Package partition tests a market on three real NATS servers whose routes are
// cut. Its tests are slow, and need the build tag of that name.
package partition

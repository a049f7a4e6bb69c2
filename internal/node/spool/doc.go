// Package spool keeps a node's accepted readings on disk until a sink's receipt
// comes. It is a folder of small append-only files, built for SD cards and
// power cuts: one sync a batch, no writes when idle, and damage costs only the
// records it touches. docs/architecture.md gives the format.
package spool

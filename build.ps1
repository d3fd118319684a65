#!/usr/bin/env pwsh
# Runs a task of tasks.py: ./build.ps1 demo | test | lint | wheel | bench. With no task, it builds the wheel.
$ErrorActionPreference = 'Stop'

# On Windows, python3 is often only a link to the Store.
$names = if ($env:OS -eq 'Windows_NT') { 'py', 'python', 'python3' } else { 'python3', 'python' }
$python = Get-Command $names -CommandType Application -ErrorAction SilentlyContinue | Select-Object -First 1
if (-not $python) {
    throw 'Python was not found. Install Python 3.10 or later and put it on PATH.'
}

$task = @(if ($args.Count) { $args } else { 'wheel' })
& $python.Source (Join-Path $PSScriptRoot 'tasks.py') @task
exit $LASTEXITCODE

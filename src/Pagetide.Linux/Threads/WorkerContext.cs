namespace Pagetide.Linux.Threads;

/// <summary>What every worker that frees cache is given.</summary>
internal sealed record WorkerContext(
    CpuPlacer Placer, SharedDirectives Directives, WorkerFailures Failures, Action WakeController);

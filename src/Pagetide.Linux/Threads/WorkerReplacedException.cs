namespace Pagetide.Linux.Threads;

/// <summary>Unwinds a turn that was stuck for so long that another <see cref="Worker"/> has its work now.</summary>
internal sealed class WorkerReplacedException : Exception;

using System.Collections.Concurrent;

namespace Pagetide.Linux.Threads;

/// <param name="Error">
/// The type of the latest exception, and where it was thrown. Its message could name a file.
/// </param>
internal sealed record WorkerFailure(string Worker, long Count, string Error);

/// <summary>The exceptions that workers have survived, for the status and the log.</summary>
internal sealed class WorkerFailures
{
    private readonly ConcurrentDictionary<string, WorkerFailure> _byWorker = [];

    public void Record(string worker, Exception exception)
    {
        string place = exception.StackTrace?.Split('\n').FirstOrDefault(line => line.Contains("Pagetide.")) ?? "";
        string error = $"{exception.GetType().Name} {place.Split('(')[0].Trim()}".TrimEnd();
        _byWorker.AddOrUpdate(
            worker, new WorkerFailure(worker, 1, error), (_, last) => new(worker, last.Count + 1, error));
    }

    public WorkerFailure[] ToArray() =>
        [.. _byWorker.Values.OrderBy(failure => failure.Worker, StringComparer.Ordinal)];
}

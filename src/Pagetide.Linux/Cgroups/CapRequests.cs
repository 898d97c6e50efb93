using System.Collections.Concurrent;

namespace Pagetide.Linux.Cgroups;

/// <summary>Passes on each PAGETIDE_CACHE_LIMIT that a thread has come across in a process's environment.</summary>
internal sealed class CapRequests
{
    private readonly ConcurrentQueue<(int Process, string Text)> _waiting = [];

    public Action? OnAdded { get; set; }

    public void Add(int process, in ProcessEnvironment environment)
    {
        if (environment is { CacheLimit: string text, OptsOut: false } && _waiting.Count < CacheCap.MaxGroups)
        {
            _waiting.Enqueue((process, text));
            OnAdded?.Invoke();
        }
    }

    public bool TryTake(out (int Process, string Text) request) => _waiting.TryDequeue(out request);
}

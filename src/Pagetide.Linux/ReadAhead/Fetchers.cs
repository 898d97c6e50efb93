using System.Collections.Concurrent;

namespace Pagetide.Linux.ReadAhead;

/// <summary>The threads that wait for the storage, and their queue.</summary>
internal sealed class Fetchers
{
    private readonly Queue<Fetch> _waiting = [];
    private readonly ConcurrentQueue<(Fetch, FetchResult)> _done = [];
    private readonly Worker[] _workers;
    private int _serving;

    public Fetchers(WorkerContext context, OwnOpens own) => _workers =
    [
        .. Enumerable.Range(0, FetchRules.MaxFetchers).Select(_ => new Fetcher(context.Placer, own))
            .Select(fetcher => new Worker("pagetide-fetch", context.Failures, () => Serve(fetcher))),
    ];

    public bool TryTake(out (Fetch Fetch, FetchResult Result) done) => _done.TryDequeue(out done);

    /// <summary>Orders that have become void meanwhile come back with an empty result.</summary>
    public void Send(List<Fetch> orders)
    {
        lock (_waiting)
        {
            Fetch[] all = [.. _waiting, .. orders];
            _waiting.Clear();
            foreach (Fetch fetch in all)
            {
                if (fetch.WasUsed is null)
                {
                    _waiting.Enqueue(fetch);
                }
                else
                {
                    _done.Enqueue((fetch, default));
                }
            }
        }

        int wanted = orders.Select(fetch => FetchRules.FetchersFor(fetch.File.Mount)).DefaultIfEmpty().Max();
        Array.ForEach(_workers[..Math.Min(orders.Count, wanted)], worker => worker.Wake());
    }

    /// <summary>Waits until no fetcher holds a file or a directory.</summary>
    public void AwaitIdle(TimeSpan timeout) => SpinWait.SpinUntil(() => Volatile.Read(ref _serving) == 0, timeout);

    private void Serve(Fetcher fetcher)
    {
        Interlocked.Increment(ref _serving);
        try
        {
            while (Next() is Fetch fetch)
            {
                Run(fetcher, fetch);
            }
        }
        finally
        {
            fetcher.Release();
            Interlocked.Decrement(ref _serving);
        }
    }

    private void Run(Fetcher fetcher, Fetch fetch)
    {
        FetchResult result = default;
        try
        {
            result = fetcher.Run(fetch);
        }
        finally
        {
            _done.Enqueue((fetch, result));
        }
    }

    private Fetch? Next()
    {
        lock (_waiting)
        {
            return _waiting.TryDequeue(out Fetch? fetch) ? fetch : null;
        }
    }
}

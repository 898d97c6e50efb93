namespace Pagetide.Linux.ReadAhead;

/// <summary>Carries out orders, for one thread. A file is open only for the time of one piece.</summary>
internal sealed class Fetcher(CpuPlacer placer, OwnOpens own)
{
    private readonly JobOpener _opener = new();
    private (int Version, int Cpu, int Thread) _placed;

    public FetchResult Run(Fetch fetch)
    {
        // Whatever comes after the reader may unmount its files, sooner than the planner's next look.
        if (Libc.kill(fetch.Reader.Id, 0) != 0 && Errno.Last == Errno.ESRCH)
        {
            Release();
            return default;
        }

        MoveTo(fetch.Reader);
        using FileHandle? file = own.Hold(fetch.File.Name, fetch.IsGuess, () => _opener.Open(fetch.File));
        if (file is null || (fetch.IsGuess && FetchRules.MayBeOffline(file.State)))
        {
            return default;
        }

        ByteRange range = fetch.Range.Take(file.State.SizeBytes - fetch.Range.Start);
        long? cachedBytes = file.CachedBytes(range);
        if (range.IsEmpty || cachedBytes >= range.Bytes || (fetch.LeavesGap && cachedBytes > 0))
        {
            return new(0, file.State.SizeBytes);
        }

        long storageBytes = cachedBytes is null ? ThreadUsage.StorageBytes : 0;
        bool isFilled = FetchRules.MayFault(fetch, range, Environment.SystemPageSize)
            && (file.TryKeepAccessTime() || !fetch.IsGuess) && file.TryFault(range)
            && file.CachedBytes(range) >= range.Bytes;
        for (ByteRange rest = range.Skip(fetch.LeavesGap ? Environment.SystemPageSize : 0); !isFilled && !rest.IsEmpty;
            rest = rest.Skip(FetchRules.RequestBytes))
        {
            file.StartRead(rest.Take(FetchRules.RequestBytes));
        }

        long bytes = range.Bytes - cachedBytes ?? Math.Min(range.Bytes, ThreadUsage.StorageBytes - storageBytes);
        return new(bytes, file.State.SizeBytes);
    }

    public void Release() => _opener.Release();

    private void MoveTo(IoProcess reader)
    {
        if (_placed.Thread != Environment.CurrentManagedThreadId)
        {
            _ = Libc.nice(FetchRules.Niceness);
        }

        if (_placed != (placer.Version, reader.Cpu, Environment.CurrentManagedThreadId))
        {
            _placed = (placer.Version, reader.Cpu, Environment.CurrentManagedThreadId);
            Affinity.TrySet(FetchRules.CpusFor(reader, placer.Placement, placer.IsFixed));
            MemoryBinding.Imitate(reader);
        }
    }
}

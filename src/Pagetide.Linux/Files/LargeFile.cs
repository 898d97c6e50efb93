using System.Collections.Concurrent;
using Pagetide.Core.Streams;
using Pagetide.Linux.Mounts;
using Pagetide.Linux.Native;
using Pagetide.Linux.Processes;
using Pagetide.Linux.Threads;

namespace Pagetide.Linux.Files;

/// <summary>One large file, followed through the descriptors of its readers and writers.</summary>
internal sealed class LargeFile(Lane lane, Holder first, StreamTotals totals)
    : Source(lane, first.Reader, totals), IDisposable
{
    /// <summary>About ten milliseconds of dropping, so that the lane's other files get their turn.</summary>
    private const long MostBytesPerTurn = 256 << 20;

    private const int LooksBackPerTurnover = 32;

    /// <summary>
    /// Also how long a descriptor can outlive the reader's, and keep a file system from being unmounted.
    /// </summary>
    private static readonly TimeSpan BusyPoll = TimeSpan.FromMilliseconds(10);

    private static readonly TimeSpan IdlePoll = TimeSpan.FromMilliseconds(50);

    private readonly ConcurrentQueue<Holder> _reported = [];
    private readonly List<Holder> _holders = [];
    private readonly FilePages _pages = new(lane.Pacer);
    private (StreamedFile File, StreamDropper Dropper, StreamFlusher Flusher)? _stream;
    private (long Device, long Inode, uint Birth) _identity;
    private byte[] _path = first.Path;
    private TimeSpan _neededAt;
    private long _inflowBytesWhenOpen;
    private long _inflowBytesWhenSearched;

    public (long Device, long File) Key { get; } = first.Key;

    public override bool IsIdle => _holders.Count == 0 && _reported.IsEmpty;

    /// <summary>Nothing is known of it that is worth a place in the table.</summary>
    public bool IsBlank => IsIdle && _stream?.File.Ledger.IsEmpty != false;

    /// <summary>
    /// Every open costs a shared server something, so there a descriptor is kept through longer pauses.
    /// </summary>
    private TimeSpan KeepOpenFor => TimeSpan.FromSeconds(Lane.Mount.Kind == FileSystemKind.Local ? 3 : 30);

    /// <summary>That file is followed or in use here, so it is not to be dropped whole with its directory.</summary>
    public bool Covers(in FileStatus status, TimeSpan now) =>
        status.Identity == _identity && (!IsBlank || _stream?.File.IsInUse(now) == true);

    public void Report(Holder holder) => _reported.Enqueue(holder);

    public override void Close()
    {
        while (_reported.TryDequeue(out Holder? holder))
        {
            holder.Release();
        }

        Forget();
    }

    public void Dispose() => Close();

    protected override TimeSpan? Watch(in Moment now)
    {
        while (_reported.TryDequeue(out Holder? holder))
        {
            Admit(holder, now.Time);
            _inflowBytesWhenOpen = now.InflowBytes;
        }

        if (_holders.Count > 0 && _stream is var (file, dropper, flusher) && _pages.ReadStatus() is FileStatus status)
        {
            // The reader may have changed, and a file's own size must be known before its cursors are.
            Moment moment = now with { CapacityBytes = Reader.CapacityBytes };
            file.Resize(status.SizeBytes);
            Follow(file, moment);
            if (!Reader.Membership.IsProtected)
            {
                // A deleted file is scratch: its dirty pages may never need writing.
                if (status.Links > 0)
                {
                    Totals.AddWriteback(flusher.Flush(Reader.Writeback, moment));
                }

                if (file.IsOversized(moment) && Reader.MayDropBehind)
                {
                    Count(dropper.Drop(MostBytesPerTurn, moment));
                }
            }

            if (_holders.Count == 0 && status.Links == 0)
            {
                Forget();
            }
        }
        else if (_holders.Count > 0)
        {
            Forget();
        }

        if (_holders.Count == 0)
        {
            _pages.Dispose();
            LookBack(now);
            if (IsStale(now))
            {
                Forget();
            }

            return null;
        }

        _inflowBytesWhenOpen = now.InflowBytes;
        return now.Time - _neededAt < TimeSpan.FromSeconds(1) ? BusyPoll : IdlePoll;
    }

    protected override Offer? Peek(in Moment now) => _stream?.Dropper.Peek(now);

    protected override long Drop(long wantedBytes, in Moment now)
    {
        if (_stream is not var (file, dropper, _))
        {
            return 0;
        }

        if (_pages.IsOpen)
        {
            return dropper.Drop(wantedBytes, now);
        }

        // The file has been closed. It is opened by name, and on a server for all of its chunks at once.
        OpenByName();
        if (_pages.ReadStatus() is not FileStatus status)
        {
            Forget();
            return 0;
        }

        file.Resize(status.SizeBytes);
        SearchForUnseenPass(file, now);
        long freedBytes = dropper.Drop(Lane.Mount.Kind == FileSystemKind.Local ? wantedBytes : 16 * wantedBytes, now);
        _pages.Dispose();
        return freedBytes;
    }

    // In a loop over several files, this one's return is what spares the next. On a server the opens would cost more.
    private void LookBack(in Moment now)
    {
        if (Reader.IsFilesOnly && Lane.Mount.Kind == FileSystemKind.Local
            && now.InflowBytes - _inflowBytesWhenSearched >= now.CapacityBytes / LooksBackPerTurnover
            && _stream?.File is StreamedFile file && file.MayBeMissed(now))
        {
            OpenByName();
            SearchForUnseenPass(file, now);
            _pages.Dispose();
        }
    }

    private void SearchForUnseenPass(StreamedFile file, in Moment now)
    {
        _inflowBytesWhenSearched = now.InflowBytes;
        if (_pages.IsOpen)
        {
            file.SearchForUnseenPass(now);
            Reader.AddMissed(file.TakeMissedBytes());
        }
    }

    // A cache's worth of I/O after its close, its record helps only where no kernel backend could free what is left.
    private bool IsStale(in Moment now) =>
        _stream is var (file, dropper, _) && !now.WouldStillCache(_inflowBytesWhenOpen) && !file.IsInUse(now.Time)
        && !(Reader.IsFilesOnly && dropper.Peek(now) is not null);

    private void Admit(Holder holder, TimeSpan now)
    {
        if (holder.Look() is not FdInfo info || !TryOpen(holder, info.CanWrite && holder.Reader.Writes))
        {
            holder.Release();
            return;
        }

        _holders.Add(holder);
        _stream?.File.Cursors.Add(holder.Cursor);
        (Reader, _path, _neededAt) = (_holders[0].Reader, holder.Path, now);
    }

    private bool TryOpen(Holder holder, bool writes)
    {
        using Descriptor pinned = SafeOpen.Pin(holder);
        if (!FileStatus.TryRead(pinned.Fd, out FileStatus status) || !status.IsRegular
            || !holder.Reader.IsWorthFollowing(status.SizeBytes, writes)
            || Mappings.Maps(holder.Reader.Process, status.Inode, holder.Path)
            || !IsStillHeld(holder, pinned))
        {
            return false;
        }

        if (status.Identity != _identity)
        {
            Forget();
            long chunkBytes =
                StreamedFile.ChunkBytesFor(holder.Reader.CapacityBytes, Environment.SystemPageSize, writes);
            StreamedFile file = new(_pages, chunkBytes, Totals.Chunks);
            (_stream, _identity) = ((file, new(file), new(file)), status.Identity);
        }

        if (!_pages.IsOpen)
        {
            _pages.Open(OpenAs(holder.Reader.Credentials, pinned));
        }

        return _pages.IsOpen;
    }

    // The descriptor's number could have gone to another file while it was being pinned.
    private static bool IsStillHeld(Holder holder, Descriptor pinned) =>
        (holder.Look(), FdInfo.Read(Environment.ProcessId, pinned.Fd)) is (FdInfo theirs, FdInfo ours)
        && (theirs.MountId, theirs.Inode) == (ours.MountId, ours.Inode);

    private static Descriptor OpenAs(Credentials credentials, Descriptor pinned)
    {
        using Credentials.Guise guise = credentials.Assume();
        return guise.IsWorn ? SafeOpen.Reopen(pinned) : default;
    }

    private void OpenByName()
    {
        Descriptor pinned;
        using (Reader.Credentials.Assume())
        {
            pinned = SafeOpen.Pin(_path);
        }

        using (pinned)
        {
            bool isSame = FileStatus.TryRead(pinned.Fd, out FileStatus status) && status.Identity == _identity;
            _pages.Open(isSame ? OpenAs(Reader.Credentials, pinned) : default);
        }
    }

    private void Follow(StreamedFile file, in Moment now)
    {
        long arrivedBefore = file.ArrivedBytes;
        for (int i = _holders.Count - 1; i >= 0; i--)
        {
            Holder holder = _holders[i];

            // Among thousands of processes the scout comes round seldom, so arriving data counts as a sign of life too.
            TimeSpan activeAt = Clock.Longer(holder.Reader.BusyAt, holder.Reader.ArrivalAt);
            if (now.Time - activeAt < KeepOpenFor && holder.Look() is FdInfo info)
            {
                holder.Cursor.Writes = info.CanWrite && holder.Reader.Writes;
                file.Move(holder.Cursor, info.Position, now);
            }
            else
            {
                file.Close(holder.Cursor, now);
                holder.Release();
                _holders.RemoveAt(i);
            }
        }

        file.Search(now);
        long arrivedBytes = file.ArrivedBytes - arrivedBefore;
        Reader.AddArrived(arrivedBytes);
        Reader.AddMissed(file.TakeMissedBytes());
        if (arrivedBytes > 0)
        {
            _neededAt = now.Time;
        }

        foreach (Holder holder in _holders)
        {
            if (arrivedBytes > 0)
            {
                holder.Reader.ArrivalAt = now.Time;
            }

            bool isBringingIn = holder.Cursor.IsBringingIn && holder.Cursor.IsMoving(now.Time);
            if (!isBringingIn && holder.Reader.IsRereadingSince(_neededAt) && !file.IsOversized(now))
            {
                file.MarkInUse(holder.Reader.BusyAt);
            }
        }
    }

    private void Forget()
    {
        _holders.ForEach(holder => holder.Release());
        _holders.Clear();
        _stream?.File.Ledger.Clear();
        (_stream, _identity) = (null, default);
        _pages.Dispose();
    }
}

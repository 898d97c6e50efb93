namespace Pagetide.Core.Streams;

/// <summary>The large files of one mount: which are taken up, and which make way when the table is full.</summary>
internal sealed class FileTable(StepContext context)
{
    /// <summary>On all mounts together. One user's open files may fill half of that on a mount.</summary>
    public const int MaxFiles = 1024;

    public const int MaxHoldersPerProcess = 128;

    /// <summary>A terabyte in 32 MiB chunks, and about 4 MiB of records.</summary>
    public const int MaxChunks = 32768;

    /// <summary>However full the other mounts are, this one may have so many.</summary>
    private const int MinFiles = 16;

    /// <summary>Each pin calls statx. Files on a server that prove too small would cost one at every scan.</summary>
    private const int MaxRefusalsPerSecond = 20;

    private readonly OrderedDictionary<FileIdentity, FollowedFile> _files = [];
    private readonly Dictionary<int, ProcessUse> _uses = [];
    private readonly Dictionary<long, TimeSpan> _refusedAt = [];
    private readonly ChunkAllowance _allowance = new(MaxChunks);

    /// <summary>Oldest first.</summary>
    public OrderedDictionary<FileIdentity, FollowedFile>.ValueCollection Files => _files.Values;

    /// <summary>It is known chunk by chunk, and so must not be dropped whole with its directory.</summary>
    public bool IsFollowed(FileIdentity identity) =>
        _files.TryGetValue(identity, out FollowedFile? file) && (!file.IsEmpty || file.IsInUse);

    public void Follow(OpenFile holder)
    {
        ProcessUse use = _uses[holder.Process.Id] = _uses.GetValueOrDefault(holder.Process.Id) ?? new();
        if (use.Holders.TryGetValue((holder.Fd, holder.Key), out FileHolder? known))
        {
            known.NoteReport(holder, context.Time);
        }
        else if (use.Holders.Count < MaxHoldersPerProcess && !_refusedAt.ContainsKey(holder.Key)
            && _refusedAt.Count < MaxRefusalsPerSecond && HasRoomFor(holder.Process.Credentials.User))
        {
            context.OwnOpens.Add(holder.Name.Leaf);
            Admit(holder, use);
        }
    }

    /// <summary>Forgets what is no longer needed. Closed files make way for new ones, oldest first.</summary>
    public void Sweep()
    {
        if (_allowance.Left < ChunkTable.MaxChunks / 8
            || Math.Max(_files.Count, context.Directives.FileCount) >= MaxFiles)
        {
            Files.FirstOrDefault(file => !file.IsOpen && !file.IsEmpty)?.Dispose();
        }

        context.Open = default;
        for (int i = _files.Count - 1; i >= 0; i--)
        {
            FollowedFile file = _files.GetAt(i).Value;
            context.Open = file.IsOpen ? (context.Open.Count + 1, context.Open.Bytes + file.SizeBytes) : context.Open;
            if (file.IsEmpty)
            {
                file.Dispose();
                _files.RemoveAt(i);
            }
        }

        _uses.RemoveWhere(use => use.Holders.Count == 0);
        _refusedAt.RemoveWhere(time => context.Time - time >= TimeSpan.FromSeconds(1));
    }

    private bool HasRoomFor(uint user) =>
        _files.Count < MinFiles
        || (Math.Max(_files.Count, context.Directives.FileCount) < MaxFiles
            && (_files.Count < MaxFiles / 2
                || Files.Count(file => file.IsOpen && file.Process.Credentials.User == user) < MaxFiles / 2));

    private void Admit(OpenFile holder, ProcessUse use)
    {
        PoolDirective directive = context.Directives.For(holder.Process.Pools);
        IFileHandle? pinned =
            holder.HasDescriptor ? context.Files.Pin(holder) : context.Files.Pin(holder.Name, holder.Process);
        if (pinned is { State: FileState state }
            && directive.IsWorthFollowing(state.SizeBytes, holder.IsReadOnce || holder.IsWriting(state)))
        {
            _files.TryAdd(state.Identity, new(context, holder, state, _allowance));
            _files[state.Identity].Add(holder, use, pinned);
            return;
        }

        // Output that is too small now will not be for long, and a limit may not have been sampled yet.
        if (pinned is not null && directive.CapacityBytes > 0)
        {
            _refusedAt[holder.Key] = context.Time - TimeSpan.FromSeconds(holder.MayBeWriting ? 0.9 : 0);
        }

        pinned?.Dispose();
    }
}

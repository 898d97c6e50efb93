using System.Net;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace Pagetide.Bench.Mpi;

/// <summary>The ranks of a run and their roles. Without an MPI launcher there is one rank.</summary>
internal sealed class MpiWorld
{
    private readonly MpiLibrary? _mpi;

    /// <param name="noiseHosts">Empty for the host of rank 0.</param>
    public MpiWorld(Launch? launch, IReadOnlyList<string> noiseHosts)
    {
        _mpi = launch is null ? null : new MpiLibrary(launch.Libraries);
        if (_mpi?.Size != launch?.Size)
        {
            throw new BenchException(
                $"the launcher started {launch!.Size} ranks, but MPI sees {_mpi!.Size}. " +
                "Name the library that belongs to this launcher with --mpi-library, or give srun its --mpi option.");
        }

        var members = AllGather(new Member(Host, Environment.ProcessId));
        HostPids = [.. members.Where(member => member.Host == Host).Select(member => member.Pid)];
        LocalRank = members.Take(Rank).Count(member => member.Host == Host);

        string[] hosts = [.. members.Select(member => member.Host).Distinct()];
        string Find(string name) => hosts.FirstOrDefault(host => host == name || host.Split('.')[0] == name)
            ?? throw BenchException.Usage(
                $"--noise-hosts names {name}, but the job runs on {string.Join(", ", hosts)}.");
        string[] noisy = noiseHosts.Count == 0 ? [hosts[0]] : [.. noiseHosts.Select(Find)];
        IsNoisy = noisy.Contains(Host);
        LeaderRank = Array.FindIndex(members, member => noisy.Contains(member.Host));
        Description = $"{Size} MPI ranks on {hosts.Length} host(s), with noise on {string.Join(", ", noisy)}";
    }

    public string Host { get; } = Dns.GetHostName();
    public int Rank => _mpi?.Rank ?? 0;
    public int Size => _mpi?.Size ?? 1;
    public int LocalRank { get; }
    public string Description { get; }

    /// <summary>The processes of the ranks on this host.</summary>
    public int[] HostPids { get; }

    public bool IsNoisy { get; }

    /// <summary>Whether this rank runs its host's noise and arms: the first rank of each noisy host does.</summary>
    public bool IsHostRunner => IsNoisy && LocalRank == 0;

    /// <summary>
    /// The first host runner. It starts and ends each round for all ranks, and its host's counters are recorded.
    /// </summary>
    public int LeaderRank { get; }

    public bool IsLeader => Rank == LeaderRank;

    public bool AllRanksFailed { get; private set; }

    public long Max(long value) => _mpi?.Max(value) ?? value;

    public T[] AllGather<T>(T value) => Gather(value, toAll: true);

    /// <returns>Nothing on other ranks.</returns>
    public T[] GatherToRoot<T>(T value) => Gather(value, toAll: false);

    /// <summary>
    /// Keeps ranks from waiting forever for one that has failed: runs the action, and throws on every rank if it threw
    /// on any.
    /// </summary>
    public void RunOnAllRanks(Action act)
    {
        Failure? own = null;
        try
        {
            act();
        }
        catch (Exception error) when (_mpi is not null
            && error is BenchException or IOException or UnauthorizedAccessException or OperationCanceledException)
        {
            string message = error is OperationCanceledException ? "interrupted." : error.Message;
            own = new($"on {Host}: {message}", (error as BenchException)?.ExitCode ?? BenchException.Failed);
        }

        if (Max(own is null ? 0 : 1) > 0)
        {
            AllRanksFailed = true;
            var first = AllGather(own).First(failure => failure is not null)!;
            throw new BenchException(first.Message, first.ExitCode);
        }
    }

    /// <summary>Calls MPI_Finalize, which waits for all ranks. Do not call it after a failure on only some.</summary>
    public void Finish() => _mpi?.Finish();

    private T[] Gather<T>(T value, bool toAll) => _mpi is null
        ? [value]
        : [
            .. _mpi.Gather(JsonSerializer.SerializeToUtf8Bytes(value, typeof(T), MpiJson.Default), toAll)
                .Select(
                    json => (T)JsonSerializer.Deserialize(json.AsSpan().TrimEnd((byte)0), typeof(T), MpiJson.Default)!),
        ];

    internal sealed record Member(string Host, int Pid);

    internal sealed record Failure(string Message, int ExitCode);
}

[JsonSerializable(typeof(string))]
[JsonSerializable(typeof(MpiWorld.Member))]
[JsonSerializable(typeof(MpiWorld.Failure))]
[JsonSerializable(typeof(Running.RankRecord))]
internal sealed partial class MpiJson : JsonSerializerContext;
